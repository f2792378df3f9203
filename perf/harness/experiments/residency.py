"""Sansom's experiment: copying, compacting and auto, against the live share of a fixed heap."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import mean

from ..plots import Axis, Panel, Point, line_chart
from ..report import Column, Report, Table, Target, Value, ratio, targets_table
from ..running import OUT_OF_MEMORY, Series, check_answers
from ..settings import MIB, UNBOUNDED_GAMMA, Settings

Results = Mapping[tuple[float, str], Series]

HEAP_LIMIT = 128 * MIB
TURNOVER = 2
K_RESIDENCY = 0.33
RESIDENCIES = (0.1, 0.2, K_RESIDENCY, 0.4, 0.5, 0.6, 0.7, 0.85)
MODES = ("copy", "compact", "auto")


def seconds(series: Series) -> float | None:
    return ratio(series.median_or_none("steady_ns"), 1e9)


def efficiency(series: Series) -> float | None:
    """MiB reclaimed in a second of collection. In a steady state all that is allocated is."""
    per_ns = ratio(series.median_or_none("steady_bytes"), series.median_or_none("steady_gc_ns"))
    return ratio(per_ns, MIB / 1e9)


def compacting_share(series: Series) -> float | None:
    compactions = len(series.values("compaction_ns"))
    return ratio(compactions, compactions + len(series.values("copying_ns")))


def auto_over_best(results: Results, residency: float) -> float | None:
    others = [seconds(results[residency, mode]) for mode in ("copy", "compact")]
    return ratio(seconds(results[residency, "auto"]), min(filter(None, others), default=None))


def main_table(results: Results) -> Table:
    columns = [Column("Residency", "{:.2f}")]
    columns += [Column(f"{mode}, s", "{:.2f}") for mode in MODES]
    columns += [Column("auto / best", "{:.2f}")]
    columns += [Column(f"{mode}, MiB/s", "{:.0f}") for mode in MODES]
    columns += [Column(f"{mode} compacted", "{:.0%}") for mode in ("copy", "auto")]
    rows: list[Sequence[Value]] = [
        [
            residency,
            *(seconds(results[residency, mode]) for mode in MODES),
            auto_over_best(results, residency),
            *(efficiency(results[residency, mode]) for mode in MODES),
            *(compacting_share(results[residency, mode]) for mode in ("copy", "auto")),
        ]
        for residency in RESIDENCIES
    ]
    note = (
        f"The time to allocate {TURNOVER} times the heap limit; MiB reclaimed in a second of "
        "collection; and the share of major collections that compacted. A dash: out of memory."
    )
    return Table("Time and efficiency against residency", columns, rows, note)


def threshold_table(results: Results) -> tuple[Table, float | None]:
    copying = results[K_RESIDENCY, "copy"].values("copying_ns")
    compacting = results[K_RESIDENCY, "compact"].values("compaction_ns")
    rows: list[Sequence[Value]] = []
    k = None
    if copying and compacting:
        k = mean(compacting) / mean(copying)
        threshold = (k - 2) / (2 * (k - 1)) if k > 2 else 0
        rows.append([mean(copying) / 1e6, mean(compacting) / 1e6, k, threshold])
    columns = [Column(title, "{:.2f}") for title in ("Copying, ms", "Compacting, ms", "k", "r*")]
    note = "r* = (k - 2) / (2 (k - 1)). At k of 2 or less, compacting is always the more efficient."
    return Table(f"A major collection at residency {K_RESIDENCY}", columns, rows, note), k


def plot(results: Results) -> str:
    panels = []
    for title, label, measure in (
        ("Time", "seconds", seconds),
        ("Efficiency", "MiB reclaimed in a second of collection", efficiency),
    ):
        lines: dict[str, list[Point]] = {f"major={mode}": [] for mode in MODES}
        for (residency, mode), series in results.items():
            if value := measure(series):
                lines[f"major={mode}"].append((residency, value))
        panels.append(
            Panel(title, Axis("residency: live data over heap limit"), Axis(label), lines)
        )
    return line_chart("Copying and compacting in a fixed heap", panels)


def run(settings: Settings) -> Report:
    fixed_heap = f"heap_limit={round(HEAP_LIMIT * settings.scale)},{UNBOUNDED_GAMMA}"
    commands = {}
    for residency in RESIDENCIES:
        for mode in MODES:
            options = f"{fixed_heap},major={mode}"
            command = settings.command("residency", "brink", residency, TURNOVER, options=options)
            commands[residency, mode] = replace(command, permitted_failure=OUT_OF_MEMORY)
    results = settings.measure(commands, default_repeats=3)
    # The number of trees follows from the measured live bytes, so only reruns must agree.
    for series in results.values():
        check_answers([series])
    thresholds, k = threshold_table(results)
    ratios = [auto_over_best(results, residency) for residency in RESIDENCIES]
    worst = None if None in ratios else max(filter(None, ratios))
    targets = [Target("k", k, 3), Target("auto over the better of the two, at worst", worst, 1.1)]
    tables = [main_table(results), thresholds, targets_table(targets)]
    return Report(tables, {"residency": plot(results)}).record(results)
