"""What pause=1ms costs in elapsed time, and the longest stall that it leaves."""

from statistics import geometric_mean

from ..report import PEAK_RSS, SECONDS, Figure, Report, Target, series_table, targets_table
from ..running import check_answers
from ..settings import Settings, select
from ..workloads import MIXED

PAUSED = "pause=1ms"
DEFAULT = "default"
COST_TARGET = 0.1
PUSH_TARGET_MS = 1.5


def run(settings: Settings) -> Report:
    programs = select(settings.workloads, [*MIXED, "weak_reads", "pushes"])
    commands = {
        (program, title): settings.command(program, "brink", settings.scale, options=options)
        for program in programs
        for title, options in ((DEFAULT, ""), (PAUSED, PAUSED))
    }
    results = settings.measure(commands, default_repeats=3, expected_mib=500)
    for program in programs:
        check_answers([results[program, DEFAULT], results[program, PAUSED]])

    def cost(names: list[str]) -> float:
        times = [[results[n, title].median("wall_ns") for title in (PAUSED, DEFAULT)] for n in names]
        return geometric_mean(paused / default for paused, default in times) - 1

    targets = [
        Target(f"Time that it adds to {title}", cost(names), COST_TARGET, "{:.0%}")
        for title, names in (("the mixed workloads", list(MIXED)), ("weak_reads", ["weak_reads"]))
        if set(names) <= set(programs)
    ]
    if "pushes" in programs:
        for title, goal in ((DEFAULT, None), (PAUSED, PUSH_TARGET_MS)):
            longest = min(results["pushes", title].values("longest_wall_ns")) / 1e6
            targets.append(Target(f"Longest push, ms, in the best run: {title}", longest, goal))
    figures = [SECONDS, PEAK_RSS, Figure.of("Longest pause, ms", "max_pause_ns", 1e6, "{:.2f}")]
    table = series_table("With and without pause", ["Program", "Options"], results, figures)
    return Report([table, targets_table(targets)]).record(results)
