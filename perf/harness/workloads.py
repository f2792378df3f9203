"""The workloads, and how each is run on each contender."""

from dataclasses import replace
from pathlib import Path

from .running import Command
from .settings import Settings, build_of

FIRST_FIVE = ("short_lists", "binary_trees", "gcbench", "search_tree", "growing_list")
MIXED = (
    "mixed_strings",
    "documents",
    "ring",
    "graph",
    "string_table",
    "scopes",
    "queues",
    "boxed_objects",
)
C_WORKLOADS = (*FIRST_FIVE, *MIXED, "large_arrays", "peg", "threaded")
SCHEME_PREFIX = "scheme_"
SCHEME_WORKLOADS = tuple(
    SCHEME_PREFIX + name for name in ("queens", "deriv", "mergesort", "rewrite", "life")
)
WORKLOADS = C_WORKLOADS + SCHEME_WORKLOADS

SCHEME_PROGRAMS = Path("examples/scheme/programs")
SCHEME_BUILDS = ("brink", "checked", "boehm", "brink-gc")


def can_run(workload: str, contender: str) -> bool:
    return workload in C_WORKLOADS or build_of(contender) in SCHEME_BUILDS


def workload_command(
    settings: Settings, workload: str, contender: str, options: str = ""
) -> Command:
    if workload in C_WORKLOADS:
        return settings.contender_command(workload, contender, settings.scale, options=options)
    source = SCHEME_PROGRAMS / f"{workload.removeprefix(SCHEME_PREFIX)}.scm"
    return settings.contender_command("scheme", contender, source, options=options)


def sample_live_bytes(settings: Settings, workload: str) -> float:
    """For a Scheme program, which cannot count its own data. Headers are included."""
    command = workload_command(replace(settings, brink_options=""), workload, "brink")
    commands = {f"live data of {workload}": command.with_environment(PERF_FIND_LIVE_DATA=1)}
    (series,) = settings.measure_once(commands).values()
    return series.median("sampled_live_bytes")
