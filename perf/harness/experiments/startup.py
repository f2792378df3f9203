"""A program that allocates one object, against an empty one."""

from ..report import MILLISECONDS, PEAK_RSS, Report, Target, series_table, targets_table
from ..settings import CONTENDER_TITLES, MIB, Settings


def run(settings: Settings) -> Report:
    commands = {"empty program": settings.command("empty", "glibc")}
    for build in ("brink", "checked", "boehm", "glibc", "mimalloc"):
        commands[CONTENDER_TITLES[build]] = settings.command("one_object", build)
    results = settings.measure(commands, default_repeats=200)
    extra_ns = results["Brink"].median("wall_ns") - results["empty program"].median("wall_ns")
    targets = [
        Target("Time beyond the empty program, ms", extra_ns / 1e6, 1),
        Target("Peak RSS, MiB", results["Brink"].median("rss_bytes") / MIB, 4),
    ]
    table = series_table("From fork to exit", ["Program"], results, [MILLISECONDS, PEAK_RSS])
    return Report([table, targets_table(targets)]).record(results)
