"""Every workload on every contender."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import geometric_mean

from ..plots import bar_chart
from ..report import (
    COLLECTION,
    PEAK_RSS,
    SECONDS,
    SPREAD,
    Column,
    Figure,
    Report,
    Table,
    Target,
    Value,
    series_table,
    targets_table,
    verdict,
)
from ..running import BenchmarkError, Command, Series, check_answers
from ..settings import CONTENDER_TITLES, MIB, Settings, select
from ..workloads import FIRST_FIVE, MIXED, WORKLOADS, can_run, sample_live_bytes, workload_command

Results = Mapping[tuple[str, str], Series]

TARGETS = {"boehm": 0.33, "boehm-equal": 0.45, "glibc": 0.45, "mimalloc": 0.80, "checked": 1.00}
# Brink's contender, its peer, the figure and the goal.
MIXED_TARGETS = (
    ("brink-alone", "boehm", "wall_ns", 0.55),
    ("brink-alone", "mimalloc", "wall_ns", 1.45),
    ("brink-alone", "boehm", "rss_bytes", 1.25),
    ("brink", "boehm", "wall_ns", 0.42),
    ("brink", "mimalloc", "wall_ns", 1.1),
    ("brink", "brink-alone", "cpu_ns", 1.3),
)
FIGURE_TITLES = {"wall_ns": "time", "cpu_ns": "CPU time", "rss_bytes": "memory"}
GC_H_TIME_TARGET = 0.7
GC_H_MEMORY_TARGET = 1.25
DEFAULT_GAMMA = 3
HEADER_BYTES = 8
RSS_ALLOWANCE = 16 * MIB


def equal_memory_command(
    settings: Settings, workload: str, contender: str, earlier: Results
) -> Command:
    if (workload, "brink") not in earlier:
        raise BenchmarkError(f"{contender} takes its heap size from brink: select both")
    heap_bytes = int(earlier[workload, "brink"].median("rss_bytes"))
    command = workload_command(settings, workload, contender)
    return command.with_environment(GC_INITIAL_HEAP_SIZE=heap_bytes)


def measure(settings: Settings, workloads: Sequence[str]) -> Results:
    usual = ["brink", "brink-alone", "brink-gc", "boehm-parallel", *TARGETS]
    contenders = select(settings.contenders, list(CONTENDER_TITLES), usual)
    commands: dict[tuple[str, str], Command | Callable[[Results], Command]] = {}
    for workload in workloads:
        for contender in contenders:
            key = workload, contender
            if contender in ("boehm-equal", "boehm-tuned"):
                commands[key] = partial(equal_memory_command, settings, workload, contender)
            elif can_run(workload, contender):
                commands[key] = workload_command(settings, workload, contender)
    results = settings.measure(commands, default_repeats=5, expected_mib=700)
    for workload in workloads:
        check_answers(series for key, series in results.items() if key[0] == workload)
    return results


def brink_over(
    results: Results, peer: str, figure: str = "wall_ns", build: str = "brink"
) -> dict[str, float]:
    """Brink's figure over the peer's, for each workload that both ran."""
    return {
        workload: results[workload, build].median(figure) / series.median(figure)
        for (workload, contender), series in results.items()
        if contender == peer and (workload, build) in results
    }


def detail_table(results: Results) -> Table:
    titled = {
        (w, CONTENDER_TITLES[contender]): series for (w, contender), series in results.items()
    }
    longest_pause = Figure.of("Longest pause, ms", "max_pause_ns", 1e6, "{:.2f}")
    cpu_time = Figure.of("CPU, s", "cpu_ns", 1e9, "{:.3f}")
    figures = [SECONDS, SPREAD, cpu_time, PEAK_RSS, COLLECTION, longest_pause]
    table = series_table("Time and memory", ["Workload", "Contender"], titled, figures)
    table.note = "Medians. The spread is half the range. Boehm's sweeping is not in Collection."
    return table


def mixed_targets(results: Results) -> list[Target]:
    targets = []
    for build, peer, figure, goal in MIXED_TARGETS:
        ratios = brink_over(results, peer, figure, build)
        if all(workload in ratios for workload in MIXED):
            name = f"{CONTENDER_TITLES[build]} against {CONTENDER_TITLES[peer]}"
            name += f": mean {FIGURE_TITLES[figure]} of the mixed workloads"
            targets.append(Target(name, geometric_mean(ratios[w] for w in MIXED), goal))
    return targets


def ratio_tables(results: Results, workloads: Sequence[str]) -> list[Table]:
    peers = [peer for peer in CONTENDER_TITLES if peer not in ("brink", "brink-gc")]
    ratios = {peer: found for peer in peers if (found := brink_over(results, peer))}
    if not ratios:
        return []
    columns = [Column("Workload"), *(Column(CONTENDER_TITLES[p], "{:.2f}") for p in ratios)]
    rows: list[Sequence[Value]] = [[w, *(r.get(w) for r in ratios.values())] for w in workloads]
    rows.append(["geometric mean", *(geometric_mean(r.values()) for r in ratios.values())])
    targets = mixed_targets(results)
    for peer, by_workload in ratios.items():
        if peer not in TARGETS:
            continue
        name = f"Against {CONTENDER_TITLES[peer]}"
        if all(workload in by_workload for workload in FIRST_FIVE):
            mean = geometric_mean(by_workload[workload] for workload in FIRST_FIVE)
            targets.append(Target(f"{name}: mean of the first five", mean, TARGETS[peer]))
        mean = geometric_mean(by_workload.values())
        targets.append(Target(f"{name}: mean of all {len(by_workload)}", mean, TARGETS[peer]))
    if "boehm" in ratios:
        workload, worst = max(ratios["boehm"].items(), key=lambda item: item[1])
        targets.append(Target(f"Against Boehm: the worst, {workload}", worst, 1))
    return [Table("Brink's time over each peer's", columns, rows), targets_table(targets)]


def gc_h_tables(results: Results) -> list[Table]:
    """The programs that are written for Boehm, built unchanged on Brink."""
    times = brink_over(results, "boehm", build="brink-gc")
    if not times:
        return []
    sizes = brink_over(results, "boehm", "rss_bytes", "brink-gc")
    mean_time, mean_size = geometric_mean(times.values()), geometric_mean(sizes.values())
    rows: list[Sequence[Value]] = [[w, times[w], sizes[w]] for w in times]
    rows.append(["geometric mean", mean_time, mean_size])
    columns = [Column("Workload"), Column("Time", "{:.2f}"), Column("Peak RSS", "{:.2f}")]
    slowest = max(times, key=times.__getitem__)
    targets = [
        Target(f"gc.h against Boehm: mean time of all {len(times)}", mean_time, GC_H_TIME_TARGET),
        Target(f"gc.h against Boehm: the worst, {slowest}", times[slowest], 1),
        Target("gc.h against Boehm: mean memory", mean_size, GC_H_MEMORY_TARGET),
    ]
    title = "Through gc.h, Brink's figures over Boehm's"
    return [Table(title, columns, rows), targets_table(targets)]


def memory_table(settings: Settings, results: Results) -> Table:
    gammas = re.findall(r"gamma\s*=\s*([\d.]+)", settings.brink_options.lower())
    gamma = float(gammas[-1]) if gammas else DEFAULT_GAMMA
    columns = [Column("Workload")]
    columns += [Column(f"{name}, MiB", "{:.1f}") for name in ("Peak live", "Peak RSS", "Bound")]
    columns += [Column("Result"), Column("Bound counting headers, MiB", "{:.1f}")]
    rows: list[Sequence[Value]] = []
    for (workload, contender), series in results.items():
        if contender != "brink":
            continue
        if series.has("live_bytes"):
            live = series.median("live_bytes")
            with_headers = live + HEADER_BYTES * series.median("live_objects")
        else:
            live = with_headers = sample_live_bytes(settings, workload)
        bound, loose = ((gamma + 0.5) * size + RSS_ALLOWANCE for size in (live, with_headers))
        rss = max(series.values("rss_bytes"))
        rows.append(
            [workload, live / MIB, rss / MIB, bound / MIB, verdict(rss <= bound), loose / MIB]
        )
    note = (
        f"The bound is ({gamma:g} + 0.5) x peak live + 16 MiB. Peak live is the bytes that the "
        "workload asked for; for Scheme, the most that Brink finds in a run of its own, with "
        "headers. Peak RSS is the largest of all runs."
    )
    return Table("Brink's memory against its bound", columns, rows, note)


def plot(results: Results, title: str, figure: str, unit: float, number_format: str) -> str:
    groups: dict[str, dict[str, float]] = {}
    for (workload, contender), series in results.items():
        groups.setdefault(workload, {})[CONTENDER_TITLES[contender]] = series.median(figure) / unit
    return bar_chart(f"{title} (shorter is better)", groups, number_format)


def run(settings: Settings) -> Report:
    workloads = select(settings.workloads, WORKLOADS)
    results = measure(settings, workloads)
    return Report(
        [
            detail_table(results),
            memory_table(settings, results),
            *ratio_tables(results, workloads),
            *gc_h_tables(results),
        ],
        {
            "time": plot(results, "Median time", "wall_ns", 1e9, "{:.2f} s"),
            "memory": plot(results, "Peak resident memory", "rss_bytes", MIB, "{:.0f} MiB"),
        },
    ).record(results)
