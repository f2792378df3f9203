"""What an allocation, a trap, the barrier and a surviving byte cost, and what gamma buys."""

from collections.abc import Mapping, Sequence
from statistics import geometric_mean

from ..callgrind import count_instructions
from ..plots import Axis, Panel, line_chart
from ..report import Column, Report, Table, Value, ratio
from ..running import check_answers
from ..settings import CONTENDER_TITLES, Settings, select
from ..workloads import WORKLOADS, workload_command

ALLOCATION_CASES = {
    **{f"struct_{size}": f"struct of {size} bytes" for size in (16, 32, 64, 256)},
    **{f"bytes_{size}": f"{size} bytes, sized at run time" for size in (24, 1000)},
}
BARRIER_CASES = {
    "plain": "no barrier",
    "young_slot": "young slot",
    "null_value": "old slot, null",
    "old_value": "old slot, old value",
    "same_slot": "one old slot, young value",
    "many_slots": "distinct old slots, young value",
    "outside_heap": "slot on the stack, young value",
}
SHAPES = {
    "list": "list of 16-byte cells",
    "tree": "binary tree of 16-byte nodes",
    "forest": "five-way trees of 40-byte nodes",
}
GAMMAS = range(2, 9)
GAMMA_WORKLOADS = ("binary_trees", "gcbench", "search_tree", "scheme_mergesort")
APPEL_OVERHEAD = {3: 0.11, 7: 0.06}


def loop_costs(
    settings: Settings,
    report: Report,
    program: str,
    cases: Mapping[str, str],
    builds: Sequence[str],
    counts: tuple[int, int],
) -> tuple[list[Column], list[Sequence[Value]]]:
    """Nanoseconds and instructions for one turn of each case's loop."""
    timed, counted = (max(2, round(count * settings.scale)) for count in counts)
    commands = {(c, b): settings.command(program, b, c, timed) for c in cases for b in builds}
    results = settings.measure(commands, default_repeats=3)
    report.record(results)

    def instructions(case: str, build: str, count: int) -> int:
        return count_instructions(settings, settings.command(program, build, case, count))

    start_up = {build: instructions(next(iter(cases)), build, 1) for build in builds}
    rows: list[Sequence[Value]] = []
    for case, title in cases.items():
        times = [results[case, build].median("loop_ns") / timed for build in builds]
        steps = [(instructions(case, b, counted) - start_up[b]) / (counted - 1) for b in builds]
        rows += [[title, "ns", *times], [title, "instructions", *steps]]
    rows.sort(key=lambda row: row[1] != "ns")
    columns = [Column(CONTENDER_TITLES[build], "{:.1f}") for build in builds]
    return [Column("Case"), Column("Unit"), *columns], rows


def allocation(settings: Settings, report: Report) -> Table:
    builds = select(settings.contenders, ["brink", "checked", "boehm", "glibc", "mimalloc"])
    costs = loop_costs(
        settings, report, "allocation_cost", ALLOCATION_CASES, builds, (5_000_000, 200_000)
    )
    note = (
        "Each object dies at once. The loop, the free or the collections are included. The "
        "collectors clear what they must; malloc clears nothing and stays in the cache."
    )
    return Table("One allocation", *costs, note)


def barrier(settings: Settings, report: Report) -> Table:
    costs = loop_costs(
        settings,
        report,
        "barrier_cost",
        BARRIER_CASES,
        ["brink", "checked"],
        (10**7, 10**6),
    )
    return Table("One store", *costs, "The loop, and the later work on the slots, are included.")


def trap(settings: Settings, report: Report) -> Table:
    count = round(10_000_000 * settings.scale)
    command = settings.command("trap_cost", "brink", count, options="nursery=16M")
    results = settings.measure({"trap": command}, default_repeats=1)
    report.record(results)
    series = results["trap"]
    cases = {"trap_ns": "next segment", "collecting_trap_ns": "minor collection, no survivors"}
    rows: list[Sequence[Value]] = [
        [title, ratio(series.median_or_none(name), 1e3), len(series.values(name))]
        for name, title in cases.items()
    ]
    columns = [Column("What it does"), Column("Median, µs", "{:.2f}"), Column("Traps", "{}")]
    return Table("One trap, from fault to resumption", columns, rows)


def survivors(settings: Settings, report: Report) -> Table:
    commands = {
        (shape, mode): settings.command(
            "survivor_cost", "brink", shape, options=f"nursery=32M,major={mode}"
        )
        for shape in SHAPES
        for mode in ("copy", "compact")
    }
    results = settings.measure(commands, default_repeats=1)
    report.record(results)
    cases = {
        "Minor": ("copy", "promotion_ns"),
        "Major, copying": ("copy", "major_ns"),
        "Major, compacting": ("compact", "major_ns"),
    }
    rows: list[Sequence[Value]] = []
    for shape, title in SHAPES.items():
        size = results[shape, "copy"].median("survivor_bytes")
        rows.append([title, *(results[shape, m].median(f) / size for m, f in cases.values())])
    columns = [Column("Shape"), *(Column(title, "{:.2f}") for title in cases)]
    return Table("Collection, in ns for each surviving byte", columns, rows, "Without headers.")


def gamma(settings: Settings, report: Report) -> Table:
    workloads = select(settings.workloads, WORKLOADS, GAMMA_WORKLOADS)
    commands = {
        (w, g): workload_command(settings, w, "brink", f"gamma={g}")
        for w in workloads
        for g in GAMMAS
    }
    results = settings.measure(commands, default_repeats=1)
    report.record(results)
    for workload in workloads:
        check_answers(results[workload, g] for g in GAMMAS)
    overhead = {
        key: series.median("gc_ns") / (series.median("wall_ns") - series.median("gc_ns"))
        for key, series in results.items()
    }
    lines = {w: [(float(g), 100 * overhead[w, g]) for g in GAMMAS] for w in workloads[:6]}
    lines["Appel's compiler"] = [(g, 100 * share) for g, share in APPEL_OVERHEAD.items()]
    panel = Panel("", Axis("gamma", from_zero=False), Axis("collection over other time, %"), lines)
    report.plots["gamma"] = line_chart("Collection overhead against gamma", [panel])

    rows: list[Sequence[Value]] = []
    for g in GAMMAS:
        shares = [overhead[workload, g] for workload in workloads]
        mean = geometric_mean(shares) if all(shares) else None
        rows.append([g, *shares, mean, APPEL_OVERHEAD.get(g)])
    titles = [*workloads, "Geometric mean", "Appel's compiler"]
    columns = [Column("Gamma", "{}"), *(Column(title, "{:.0%}") for title in titles)]
    return Table("Collection time over all other time", columns, rows)


def run(settings: Settings) -> Report:
    parts = {part.__name__: part for part in (allocation, trap, barrier, survivors, gamma)}
    report = Report()
    for name in select(settings.parts, list(parts)):
        report.tables.append(parts[name](settings, report))
    return report
