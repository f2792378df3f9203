"""Pauses and mutator utilisation under steady replacement of a large heap."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import geometric_mean, median

from ..pauses import minimum_utilisation, percentile
from ..plots import Axis, Panel, Point, line_chart
from ..report import PEAK_RSS, Figure, Report, Target, series_table, targets_table
from ..running import BenchmarkError, Command, Series, check_answers
from ..settings import KIB, Settings, build_of, select

Case = tuple[str, int]  # the order of replacement, and the live MiB
Results = Mapping[tuple[str, int, str], Series]

ORDERS = ("fifo", "random")
LIVE_MIB = (200, 1024)
# How many times the live data is replaced: enough for several major collections, which Boehm starts
# far more often.
TURNOVER = {"brink": 2, "boehm": 0.5}
TEMPORARIES = 3
TITLES = {
    "brink": "Brink",
    "brink-pause": "Brink, pause=1ms",
    "brink-pause-alone": "Brink, pause=1ms, gc_threads=1",
    "brink-pause-copy": "Brink, pause=1ms, major=copy",
    "boehm": "Boehm",
    "boehm-incremental": "Boehm, incremental",
    "brink-same-nursery": "Brink, same nursery",
}
OPTIONS = {
    "brink-pause": "pause=1ms",
    "brink-pause-alone": "pause=1ms,gc_threads=1",
    "brink-pause-copy": "pause=1ms,major=copy",
}
TARGET_WINDOW_MS = 20
WINDOWS_MS = (1, 2, 5, 10, TARGET_WINDOW_MS, 50, 100, 200, 500, 1000)


def case_command(settings: Settings, case: Case, contender: str, earlier: Results) -> Command:
    options = OPTIONS.get(contender, "")
    if contender == "brink-same-nursery":
        paced = earlier.get((*case, TITLES["brink-pause"]))
        if paced is None:
            raise BenchmarkError(f"{contender} takes its nursery from brink-pause: select both")
        nursery = paced.median("allocated_bytes") / max(1, paced.median("minor_collections"))
        options = f"nursery={round(nursery / KIB)}K"
    build = build_of(contender)
    arguments = (*case, TURNOVER[build], TEMPORARIES)
    command = settings.command("latency", build, *arguments, options=options)
    if contender == "boehm-incremental":
        # It protects page by page, and scattered stores can use up the kernel's mappings.
        command = replace(command, permitted_failure="mprotect vdb failed")
        return command.with_environment(GC_ENABLE_INCREMENTAL=1, GC_PAUSE_TIME_TARGET=1)
    return command


def pause_ms(share: float, series: Series) -> float:
    """The median over the runs, as for every other figure."""
    pauses = [sorted(run.figures.get("pause_ns", [])) for run in series.runs]
    return median(percentile(ordered, share) for ordered in pauses) / 1e6


def pauses_over(length_ms: float, series: Series) -> float:
    return sum(pause > length_ms * 1e6 for pause in series.values("pause_ns")) / len(series.runs)


def step_ns(series: Series) -> float:
    return series.median("steady_ns") / series.median("steps")


def utilisation(window_ms: float, series: Series) -> float:
    return median(
        minimum_utilisation(
            run.figures.get("pause_start_ns", []),
            run.figures.get("pause_ns", []),
            run.figures["steady_cpu_ns"][0],
            window_ms * 1e6,
        )
        for run in series.runs
    )


FIGURES = [
    Figure("Steps", "{:,.0f}", lambda series: series.median("steps")),
    Figure("ns a step", "{:.0f}", step_ns),
    Figure.of("Majors", "steady_majors", 1, "{:.0f}"),
    Figure("Pauses", "{:.0f}", partial(pauses_over, 0)),
    Figure("Over 1 ms", "{:.0f}", partial(pauses_over, 1)),
    *(Figure(f"{p:g}%, ms", "{:.2f}", partial(pause_ms, p / 100)) for p in (50, 99, 99.9)),
    Figure("Longest, ms", "{:.2f}", partial(pause_ms, 1)),
    Figure.of("By the wall, ms", "longest_wall_ns", 1e6, "{:.2f}"),
    Figure(f"MMU {TARGET_WINDOW_MS} ms", "{:.0%}", partial(utilisation, TARGET_WINDOW_MS)),
    Figure("Whole run", "{:.0%}", partial(utilisation, math.inf)),
    PEAK_RSS,
]
NOTE = (
    f"Each step replaces a tree and drops {TEMPORARIES} temporary ones. A pause is a step of "
    "over 10 µs of its thread's CPU time, whatever the cause. By the wall: the longest step in "
    "elapsed time. MMU: minimum mutator utilisation, beside the utilisation of the whole run. "
    "Dashes: Boehm aborted because mprotect failed."
)


def distribution(series: Series) -> list[Point]:
    """For each length, how many pauses in a thousand steps were at least that long."""
    pauses = sorted(series.values("pause_ns"), reverse=True)
    thousands = sum(series.values("steps")) / 1e3
    ranks = sorted({round(len(pauses) ** (i / 200)) for i in range(201)}) if pauses else []
    return [(pauses[rank - 1] / 1e6, rank / thousands) for rank in ranks]


def utilisation_curve(series: Series) -> list[Point]:
    return [(window, 100 * utilisation(window, series)) for window in WINDOWS_MS]


def plot(
    results: Results, title: str, axes: tuple[Axis, Axis], curve: Callable[[Series], list[Point]]
) -> str:
    lines: dict[str, dict[str, list[Point]]] = {}
    for (order, live, name), series in results.items():
        lines.setdefault(f"{live} MiB live, {order} order", {})[name] = (
            curve(series) if series else []
        )
    return line_chart(title, [Panel(name, *axes, lines[name], markers=False) for name in lines])


def order_targets(results: Results, order: str, sizes: Sequence[int]) -> list[Target]:
    paced = {live: results[order, live, TITLES["brink-pause"]] for live in sizes}
    targets = []
    for live, series in paced.items():
        case = f"{order}, {live} MiB"
        least = utilisation(TARGET_WINDOW_MS, series)
        mean = utilisation(math.inf, series)
        share = 0.5 if mean > 0.75 else mean / 2
        targets += [
            Target(f"{case}: 99.9% of pauses, ms", pause_ms(0.999, series), 1),
            Target(f"{case}: longest pause, ms", pause_ms(1, series), 2),
            Target(f"{case}: MMU {TARGET_WINDOW_MS} ms", least, share, "{:.0%}", at_least=True),
        ]
    for other, bound in (("brink-same-nursery", None), ("brink", 0.1)):
        if (order, sizes[0], TITLES[other]) in results:
            cost = geometric_mean(
                step_ns(series) / step_ns(results[order, live, TITLES[other]])
                for live, series in paced.items()
            )
            targets.append(
                Target(f"{order}: time beyond {TITLES[other]}", cost - 1, bound, "{:.1%}")
            )
    return targets


def run(settings: Settings) -> Report:
    # PARTS names orders, sizes or both.
    select(settings.parts, [*ORDERS, *map(str, LIVE_MIB)])
    orders = [order for order in ORDERS if order in settings.parts] or ORDERS
    sizes = [live for live in LIVE_MIB if str(live) in settings.parts] or list(LIVE_MIB)
    sizes = [max(1, round(live * settings.scale)) for live in sizes]
    contenders = select(settings.contenders, list(TITLES))
    commands = {
        (order, live, TITLES[name]): partial(case_command, settings, (order, live), name)
        for order in orders
        for live in sizes
        for name in contenders
    }
    results = settings.measure(commands, default_repeats=1, expected_mib=3300)

    for words in {series.command.words for series in results.values()}:
        check_answers(series for series in results.values() if series.command.words == words)

    report = Report().record(results)
    for order in orders:
        of_order = {key[1:]: series for key, series in results.items() if key[0] == order}
        title = f"Replacement in {order} order"
        report.tables.append(series_table(title, ["Live MiB", "Collector"], of_order, FIGURES))
    report.tables[-1].note = NOTE
    if "brink-pause" in contenders:
        targets = [target for order in orders for target in order_targets(results, order, sizes)]
        report.tables.append(targets_table(targets))

    axes = Axis("pause, ms", True), Axis("as long or longer, in a thousand steps", True)
    report.plots["pauses"] = plot(results, "The distribution of pauses", axes, distribution)
    axes = Axis("window, ms", True), Axis("least share left to the program, %")
    report.plots["mmu"] = plot(results, "Minimum mutator utilisation", axes, utilisation_curve)
    return report
