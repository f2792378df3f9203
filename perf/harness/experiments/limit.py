"""Time against the heap limit, beside Boehm."""

from collections.abc import Sequence
from dataclasses import replace

from ..plots import Axis, Panel, Point, line_chart
from ..report import Column, Report, Table, Value, ratio
from ..running import Command, check_answers
from ..settings import CONTENDER_TITLES, MIB, UNBOUNDED_GAMMA, Settings, live_with_headers, select
from ..workloads import C_WORKLOADS, workload_command

MULTIPLES = (1.2, 1.5, 2, 2.5, 3, 4, 5)
DEFAULT_WORKLOADS = ("gcbench", "search_tree")
BUILDS = ("brink", "boehm")


def limited_command(settings: Settings, workload: str, build: str, limit: int) -> Command:
    """Each collector may use all of the limit from the start."""
    command = workload_command(settings, workload, build, f"heap_limit={limit},{UNBOUNDED_GAMMA}")
    if build == "boehm":
        whole_blocks = limit // 4096 * 4096
        command = command.with_environment(
            GC_INITIAL_HEAP_SIZE=whole_blocks, GC_MAXIMUM_HEAP_SIZE=whole_blocks
        )
    return replace(command, may_run_out_of_memory=True)


def run(settings: Settings) -> Report:
    workloads = select(settings.workloads, C_WORKLOADS, DEFAULT_WORKLOADS)
    sizing = {workload: workload_command(settings, workload, "mimalloc") for workload in workloads}
    unlimited = replace(settings, repeats=1).measure(sizing, default_repeats=1)
    limits = {
        (w, m): int(m * live_with_headers(unlimited[w])) for w in workloads for m in MULTIPLES
    }
    commands = {
        (workload, multiple, build): limited_command(settings, workload, build, limit)
        for (workload, multiple), limit in limits.items()
        for build in BUILDS
    }
    results = settings.measure(commands, default_repeats=2)
    seconds = {key: ratio(series.median_or_none("wall_ns"), 1e9) for key, series in results.items()}

    panels = []
    for workload in workloads:
        check_answers([unlimited[workload], *(s for k, s in results.items() if k[0] == workload)])
        lines: dict[str, list[Point]] = {
            CONTENDER_TITLES[b]: [(m, time) for m in MULTIPLES if (time := seconds[workload, m, b])]
            for b in BUILDS
        }
        x_axis = Axis("heap limit over live data", from_zero=False)
        panels.append(Panel(workload, x_axis, Axis("seconds"), lines))

    columns = [Column("Workload"), Column("Limit / live", "{:g}"), Column("Limit, MiB", "{:.0f}")]
    columns += [Column(f"{CONTENDER_TITLES[build]}, s", "{:.2f}") for build in BUILDS]
    columns += [Column(f"{CONTENDER_TITLES[build]} RSS, MiB", "{:.0f}") for build in BUILDS]
    rows: list[Sequence[Value]] = [
        [
            workload,
            multiple,
            limit / MIB,
            *(seconds[workload, multiple, build] for build in BUILDS),
            *(
                ratio(results[workload, multiple, b].median_or_none("rss_bytes"), MIB)
                for b in BUILDS
            ),
        ]
        for (workload, multiple), limit in limits.items()
    ]
    note = (
        "Live data counts 8 bytes of header for each object. Boehm's limit leaves out its side "
        "tables. A dash: out of memory."
    )
    plot = line_chart("Time against heap limit (no point: out of memory)", panels)
    table = Table("Time against heap limit", columns, rows, note)
    return Report([table], {"limit": plot}).record(results)
