"""Minor collections beside a pinned object that two million old ones point at."""

from ..report import Figure, Report, series_table
from ..running import check_answers
from ..settings import Settings

OBJECTS = 2_000_000


def run(settings: Settings) -> Report:
    objects = round(OBJECTS * settings.scale)
    commands = {c: settings.command("sentinel", "brink", c, objects) for c in ("none", "pinned")}
    results = settings.measure(commands, default_repeats=7)
    check_answers(results.values())
    figures = [
        Figure.of("A minor collection, µs", "mean_minor_ns", 1e3, "{:.1f}"),
        Figure.of("Old slots that it visits", "mean_slots", 1, "{:.0f}"),
        Figure.of("All those while building, ms", "building_minor_ns", 1e6, "{:.1f}"),
    ]
    title = f"{objects:,} old objects that point at a sentinel"
    return Report([series_table(title, ["Sentinel"], results, figures)]).record(results)
