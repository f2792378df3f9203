"""The workloads, and how each is run on each contender."""

from pathlib import Path

from .running import Command
from .settings import Settings

FIRST_FIVE = ("short_lists", "binary_trees", "gcbench", "search_tree", "growing_list")
C_WORKLOADS = (*FIRST_FIVE, "mixed_strings", "large_arrays", "peg", "threaded")
SCHEME_PREFIX = "scheme_"
SCHEME_WORKLOADS = tuple(
    SCHEME_PREFIX + name for name in ("queens", "deriv", "mergesort", "rewrite", "life")
)
WORKLOADS = C_WORKLOADS + SCHEME_WORKLOADS

SCHEME_PROGRAMS = Path("examples/scheme/programs")
SCHEME_BUILDS = ("brink", "checked", "boehm")


def can_run(workload: str, build: str) -> bool:
    return workload in C_WORKLOADS or build in SCHEME_BUILDS


def workload_command(settings: Settings, workload: str, build: str, options: str = "") -> Command:
    if workload in C_WORKLOADS:
        return settings.command(workload, build, settings.scale, options=options)
    source = SCHEME_PROGRAMS / f"{workload.removeprefix(SCHEME_PREFIX)}.scm"
    return settings.command("scheme", build, source, options=options)
