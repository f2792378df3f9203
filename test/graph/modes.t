#!/bin/sh
# The graph through every mode.
exec "${BUILD:-build}/test/graph/graph" --all
