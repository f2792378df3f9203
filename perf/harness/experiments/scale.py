"""Time for each allocated byte at ten times the live data."""

from dataclasses import replace

from ..report import PEAK_RSS, SECONDS, Figure, Report, Target, series_table, targets_table
from ..running import Series
from ..settings import MIB, Settings, select
from ..workloads import C_WORKLOADS, workload_command

FACTOR = 10
DEFAULT_WORKLOADS = ("gcbench", "search_tree", "growing_list")


def ns_per_byte(series: Series) -> float:
    return series.median("wall_ns") / series.median("allocated_bytes")


def run(settings: Settings) -> Report:
    workloads = select(settings.workloads, C_WORKLOADS, DEFAULT_WORKLOADS)
    commands = {
        (w, factor): workload_command(replace(settings, scale=settings.scale * factor), w, "brink")
        for w in workloads
        for factor in (1, FACTOR)
    }
    results = settings.measure(commands, default_repeats=1, expected_mib=3300)
    figures = [
        Figure.of("Peak live, MiB", "live_bytes", MIB, "{:.0f}"),
        PEAK_RSS,
        SECONDS,
        Figure("ns for each allocated byte", "{:.3f}", ns_per_byte),
    ]
    targets = [
        Target(
            f"Growth of the time for each byte, {workload}",
            ns_per_byte(results[workload, FACTOR]) / ns_per_byte(results[workload, 1]),
            1.3,
        )
        for workload in workloads
    ]
    table = series_table("Ten times the live data", ["Workload", "Scale"], results, figures)
    table.note = "A complete tree grows by the nearest power of two."
    return Report([table, targets_table(targets)]).record(results)
