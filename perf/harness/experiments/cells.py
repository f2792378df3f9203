"""The memory that a live 16-byte cell takes."""

from ..report import Figure, Report, Target, series_table, targets_table
from ..settings import Settings

CELLS = 10_000_000
FIGURES = {"live_bytes": "live_bytes", "resident_bytes": "Resident", "heap_bytes": "heap_bytes"}


def run(settings: Settings) -> Report:
    cells = max(1, round(CELLS * settings.scale))
    key = f"{cells:,}"
    results = settings.measure({key: settings.command("cells", "brink", cells)}, default_repeats=3)
    figures = [Figure.of(title, name, cells, "{:.2f}") for name, title in FIGURES.items()]
    table = series_table("Bytes a cell after a major collection", ["Cells"], results, figures)
    table.note = "The resident size is that of the whole process."
    targets = [Target(figure.title, figure.value(results[key]), 17) for figure in figures[:2]]
    return Report([table, targets_table(targets)]).record(results)
