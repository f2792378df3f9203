"""Time against the heap limit, beside Boehm."""

from collections.abc import Sequence
from dataclasses import replace

from ..plots import Axis, Panel, Point, line_chart
from ..report import Column, Report, Table, Value, ratio
from ..running import OUT_OF_MEMORY, Command, check_answers
from ..settings import CONTENDER_TITLES, MIB, UNBOUNDED_GAMMA, Settings, select
from ..workloads import C_WORKLOADS, workload_command

MULTIPLES = (1.2, 1.5, 2, 2.5, 3, 4, 5)
DEFAULT_WORKLOADS = ("gcbench", "search_tree")
CONTENDERS = ("brink", "boehm", "boehm-tuned")


def limited_command(settings: Settings, workload: str, contender: str, limit: int) -> Command:
    """Each collector may use all of the limit from the start."""
    options = f"heap_limit={limit},{UNBOUNDED_GAMMA}"
    command = workload_command(settings, workload, contender, options)
    if contender != "brink":
        whole_blocks = limit // 4096 * 4096
        command = command.with_environment(
            GC_INITIAL_HEAP_SIZE=whole_blocks, GC_MAXIMUM_HEAP_SIZE=whole_blocks
        )
    return replace(command, permitted_failure=OUT_OF_MEMORY)


def run(settings: Settings) -> Report:
    workloads = select(settings.workloads, C_WORKLOADS, DEFAULT_WORKLOADS)
    sizing = {workload: workload_command(settings, workload, "mimalloc") for workload in workloads}
    unlimited = settings.measure_once(sizing)
    limits = {
        (w, m): int(m * unlimited[w].median("live_bytes")) for w in workloads for m in MULTIPLES
    }
    commands = {
        (workload, multiple, name): limited_command(settings, workload, name, limit)
        for (workload, multiple), limit in limits.items()
        for name in CONTENDERS
    }
    results = settings.measure(commands, default_repeats=1)
    seconds = {key: ratio(series.median_or_none("wall_ns"), 1e9) for key, series in results.items()}

    panels = []
    for workload in workloads:
        check_answers([unlimited[workload], *(s for k, s in results.items() if k[0] == workload)])
        lines: dict[str, list[Point]] = {
            CONTENDER_TITLES[c]: [(m, time) for m in MULTIPLES if (time := seconds[workload, m, c])]
            for c in CONTENDERS
        }
        x_axis = Axis("heap limit over live data", from_zero=False)
        panels.append(Panel(workload, x_axis, Axis("seconds"), lines))

    columns = [Column("Workload"), Column("Limit / live", "{:g}"), Column("Limit, MiB", "{:.0f}")]
    columns += [Column(f"{CONTENDER_TITLES[name]}: s", "{:.2f}") for name in CONTENDERS]
    columns += [Column(f"{CONTENDER_TITLES[name]}: RSS, MiB", "{:.0f}") for name in CONTENDERS]
    rows: list[Sequence[Value]] = [
        [
            workload,
            multiple,
            limit / MIB,
            *(seconds[workload, multiple, name] for name in CONTENDERS),
            *(
                ratio(results[workload, multiple, c].median_or_none("rss_bytes"), MIB)
                for c in CONTENDERS
            ),
        ]
        for (workload, multiple), limit in limits.items()
    ]
    note = (
        "Live data is the bytes that the workload asked for. Boehm's limit leaves out its side "
        "tables, and tuned it does not pad its objects. A dash: out of memory."
    )
    plot = line_chart("Time against heap limit (no point: out of memory)", panels)
    table = Table("Time against heap limit", columns, rows, note)
    return Report([table], {"limit": plot}).record(results)
