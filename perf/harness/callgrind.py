"""Counts instructions."""

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from .running import BenchmarkError, Command, execute, show_progress
from .settings import Settings


def count_instructions(settings: Settings, command: Command) -> int:
    if shutil.which("valgrind") is None:
        raise BenchmarkError("counting instructions needs valgrind, which is not installed")
    show_progress(f"callgrind {command}")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "counts"
        # Brink resumes a fault with edited registers, so they must be exact at every access.
        exact = [f"--px-{code}=allregs-at-mem-access" for code in ("default", "file-backed")]
        tool = ("valgrind", "--tool=callgrind", *exact, f"--callgrind-out-file={output}")
        execute(settings.programs / "launch", replace(command, words=tool + command.words))
        total = re.search(r"^totals: (\d+)", output.read_text(), re.MULTILINE)
    show_progress("")
    if total is None:
        raise BenchmarkError(f"callgrind gave no total for {command}")
    return int(total[1])
