"""Runs the benchmark programs and writes tables, JSON and plots."""
