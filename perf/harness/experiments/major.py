"""A whole major collection of a large heap, on one thread and on all."""

from ..report import PEAK_RSS, Figure, Report, Target, series_table, targets_table
from ..running import check_answers
from ..settings import CONTENDER_TITLES, Settings, select

LIVE_MIB = 1024
CONTENDERS = ("brink", "brink-alone", "boehm", "boehm-parallel")


def run(settings: Settings) -> Report:
    live = LIVE_MIB * settings.scale
    commands = {
        CONTENDER_TITLES[contender]: settings.contender_command("whole_major", contender, live)
        for contender in select(settings.contenders, CONTENDERS)
    }
    results = settings.measure(commands, default_repeats=3, expected_mib=1400)
    check_answers(results.values())
    figures = [Figure.of("A collection, ms", "collection_ns", 1e6, "{:.0f}"), PEAK_RSS]
    tables = [series_table(f"{live:g} MiB of small trees", ["Collector"], results, figures)]
    helped, alone = (results.get(CONTENDER_TITLES[name]) for name in CONTENDERS[:2])
    if helped and alone:
        gain = alone.median("collection_ns") / helped.median("collection_ns")
        tables.append(targets_table([Target("Speed with helpers", gain, 1.6, at_least=True)]))
    return Report(tables).record(results)
