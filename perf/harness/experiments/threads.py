"""The same short-lived work on 1, 2 and 64 threads."""

from ..report import PEAK_RSS, SECONDS, SPREAD, Report, Target, series_table, targets_table
from ..running import check_answers
from ..settings import CONTENDER_TITLES, Settings, select

THREAD_COUNTS = (1, 2, 64)


def run(settings: Settings) -> Report:
    builds = ["brink", "checked", "boehm", "glibc", "mimalloc"]
    commands = {
        (CONTENDER_TITLES[build], count): settings.command("threaded", build, settings.scale, count)
        for build in select(settings.contenders, builds, ["brink", "boehm", "mimalloc"])
        for count in THREAD_COUNTS
    }
    results = settings.measure(commands, default_repeats=3)
    check_answers(results.values())
    keys = ["Contender", "Threads"]
    tables = [
        series_table("Threads that share the work", keys, results, [SECONDS, SPREAD, PEAK_RSS])
    ]
    if ("Brink", 1) in results:
        speed_up = results["Brink", 1].median("wall_ns") / results["Brink", 2].median("wall_ns")
        target = Target("Throughput of two threads over one", speed_up, 1.8, at_least=True)
        tables.append(targets_table([target]))
    return Report(tables).record(results)
