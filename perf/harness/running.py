"""Starts programs, interleaves their runs and collects the figures that they print."""

import contextlib
import mmap
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)

TIMEOUT_SECONDS = 300
OUT_OF_MEMORY = "out of memory"
BUSY_SHARE = 0.05
FIGURE_PREFIX = "perf: "
# Settings of the allocators, which must not leak in from the user's shell.
FOREIGN_SETTINGS = ("BRINK_", "GC_", "MIMALLOC_", "MALLOC_", "GLIBC_TUNABLES")


class BenchmarkError(Exception):
    """A run failed, or answers differ: no figure can be trusted."""


@dataclass(frozen=True)
class Command:
    words: tuple[str, ...]
    environment: Mapping[str, str] = field(default_factory=dict)
    permitted_failure: str = ""  # a message with which failing is a result, and no error

    def with_environment(self, **variables: object) -> "Command":
        added = {name: str(value) for name, value in variables.items()}
        return replace(self, environment={**self.environment, **added})

    def __str__(self) -> str:
        settings = [f"{name}={shlex.quote(value)}" for name, value in self.environment.items()]
        return " ".join([*settings, shlex.join(self.words)])


@dataclass(frozen=True)
class Run:
    answer: str
    figures: dict[str, list[int]]


@dataclass
class Series:
    """The runs of one command. It is empty when the command failed as permitted."""

    command: Command
    runs: list[Run] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.runs)

    def has(self, name: str) -> bool:
        return bool(self.runs) and all(name in run.figures for run in self.runs)

    def values(self, name: str) -> list[int]:
        return [value for run in self.runs for value in run.figures.get(name, [])]

    def median(self, name: str) -> float:
        return median(self.values(name))

    def median_or_none(self, name: str) -> float | None:
        return self.median(name) if self.has(name) else None

    def spread(self, name: str) -> float | None:
        """Half the range, as a share of the median. One run has none."""
        values = self.values(name)
        return (max(values) - min(values)) / 2 / median(values) if len(values) > 1 else None

    def as_json(self) -> dict[str, object]:
        names = sorted({name for run in self.runs for name in run.figures})
        return {"command": str(self.command), "runs": {name: self.values(name) for name in names}}


def key_parts(key: Hashable) -> list[str]:
    return [str(part) for part in (key if isinstance(key, tuple) else [key])]


def show_progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)
    elif text:
        print(text, file=sys.stderr, flush=True)


def warm_memory(size: int) -> None:
    """Touches so many bytes and frees them, for the next program to get.

    A virtual machine may hand pages that stay free for a few seconds back to its host, and their
    next use is then several times as slow. That would fall on whichever contender ran first.
    """
    pages = size // mmap.PAGESIZE
    if pages == 0:
        return
    with mmap.mmap(-1, pages * mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as memory:
        with contextlib.suppress(OSError):  # a kernel without huge pages
            memory.madvise(mmap.MADV_HUGEPAGE)
        memory[:: mmap.PAGESIZE] = bytes(pages)


def execute(launcher: Path, command: Command) -> Run | None:
    """One run, or None if it failed as permitted."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(FOREIGN_SETTINGS)}
    with subprocess.Popen(
        [str(launcher), *command.words],
        env={**environment, **command.environment},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            answer, log = process.communicate(timeout=TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            raise BenchmarkError(f"no end after {TIMEOUT_SECONDS} s: {command}") from None
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)

    figures: dict[str, list[int]] = {}
    messages = []
    for line in log.splitlines():
        if line.startswith(FIGURE_PREFIX):
            name, value = line.removeprefix(FIGURE_PREFIX).split()
            figures.setdefault(name, []).append(int(value))
        else:
            messages.append(line)
    if process.returncode == 0:
        return Run(answer, figures)
    if command.permitted_failure and command.permitted_failure in log:
        return None
    raise BenchmarkError("\n".join([f"failed: {command}", *messages[-80:]]))


def interleave(
    launcher: Path,
    commands: Mapping[Key, Command | Callable[[Mapping[Key, Series]], Command]],
    repeats: int,
    expected_bytes: int = 0,
) -> dict[Key, Series]:
    """Runs every command once a round, so that drift in the machine's speed touches all alike.

    A command may be a function of the first round's earlier results. `expected_bytes` is
    about the most memory that any of them takes, for use until it has been measured.
    """
    results: dict[Key, Series] = {}
    for round_number in range(repeats):
        for index, (key, command) in enumerate(commands.items()):
            if round_number == 0:
                results[key] = Series(command(results) if callable(command) else command)
            elif not results[key]:
                continue
            label = " ".join(key_parts(key))
            if sys.stderr.isatty() or repeats <= 20 or round_number == 0:
                done = round_number * len(commands) + index
                show_progress(f"[{done + 1}/{repeats * len(commands)}] {label}")
            warm_memory(max(results[key].values("rss_bytes"), default=expected_bytes))
            run = execute(launcher, results[key].command)
            if run is None:
                results[key].runs.clear()
            else:
                results[key].runs.append(run)
    show_progress("")
    warn_if_busy(results.values())
    return results


def warn_if_busy(group: Iterable[Series]) -> None:
    """No benchmark sleeps, so elapsed time beyond CPU time went to other processes."""
    runs = [run.figures for series in group for run in series.runs]
    elapsed = sum(run["wall_ns"][0] for run in runs)
    waited = sum(max(0, run["wall_ns"][0] - run["cpu_ns"][0]) for run in runs)
    if elapsed > 1e9 and waited > BUSY_SHARE * elapsed:
        share = f"{waited / elapsed:.0%}"
        print(f"warning: the machine is busy: runs waited {share} of their time", file=sys.stderr)


def check_answers(group: Iterable[Series]) -> None:
    answers = {run.answer: series.command for series in group for run in series.runs}
    if len(answers) > 1:
        lines = [f"{command} gave {answer[:200]!r}" for answer, command in answers.items()]
        raise BenchmarkError("\n".join(["answers differ:", *lines]))
