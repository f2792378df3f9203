"""The command behind the benchmark targets. See README.md in this folder."""

import sys

from harness.command_line import main

sys.exit(main())
