"""An experiment's tables, plots and raw figures, and the files that hold them."""

import json
import os
import platform
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .running import Key, Series, key_parts
from .settings import MIB

FORMAT_VERSION = 1

Value = str | float | None


@dataclass(frozen=True)
class Column:
    title: str
    format: str = ""  # of a number, as str.format takes it; empty for text

    def show(self, value: Value) -> str:
        if value is None:
            return "-"
        return value if isinstance(value, str) else self.format.format(value)


@dataclass
class Table:
    title: str
    columns: Sequence[Column]
    rows: list[Sequence[Value]]
    note: str = ""

    def as_markdown(self) -> str:
        lines = [[column.title for column in self.columns]]
        lines += [[c.show(v) for c, v in zip(self.columns, row, strict=True)] for row in self.rows]
        widths = [max(3, *map(len, cells)) for cells in zip(*lines)]
        rule = ["-" * (w - 1) + (":" if c.format else "-") for c, w in zip(self.columns, widths)]
        lines.insert(1, rule)
        text = [f"### {self.title}", ""]
        for line in lines:
            cells = zip(line, self.columns, widths)
            padded = [cell.rjust(w) if c.format else cell.ljust(w) for cell, c, w in cells]
            text.append(f"| {' | '.join(padded)} |")
        return "\n".join(text + (["", self.note] if self.note else [])) + "\n"

    def as_json(self) -> dict[str, object]:
        titles = [column.title for column in self.columns]
        return {"title": self.title, "rows": [dict(zip(titles, row)) for row in self.rows]}


@dataclass(frozen=True)
class Figure:
    """A column whose value follows from the runs of one command."""

    title: str
    format: str
    value: Callable[[Series], float | None]

    @staticmethod
    def of(title: str, name: str, unit: float, number_format: str) -> "Figure":
        return Figure(title, number_format, lambda series: ratio(series.median_or_none(name), unit))


SECONDS = Figure.of("Time, s", "wall_ns", 1e9, "{:.3f}")
MILLISECONDS = Figure.of("Time, ms", "wall_ns", 1e6, "{:.2f}")
SPREAD = Figure("Spread", "±{:.0%}", lambda series: series.spread("wall_ns"))
PEAK_RSS = Figure.of("Peak RSS, MiB", "rss_bytes", MIB, "{:.1f}")
COLLECTION = Figure.of("Collection, ms", "gc_ns", 1e6, "{:.1f}")


def series_table(
    title: str, key_titles: Sequence[str], results: Mapping[Key, Series], figures: Sequence[Figure]
) -> Table:
    """A row for each command: the parts of its key, then its figures."""
    columns = [*map(Column, key_titles), *(Column(f.title, f.format) for f in figures)]
    rows: list[Sequence[Value]] = [
        [*key_parts(key), *(figure.value(series) if series else None for figure in figures)]
        for key, series in results.items()
    ]
    return Table(title, columns, rows)


@dataclass(frozen=True)
class Target:
    name: str
    measured: float | None
    bound: float | None  # None for a figure that is only reported
    format: str = "{:.2f}"
    at_least: bool = False

    def as_row(self) -> Sequence[Value]:
        shown = Column(self.name, self.format).show(self.measured)
        if self.bound is None:
            return [self.name, shown, None, None]
        wanted = ("at least " if self.at_least else "at most ") + self.format.format(self.bound)
        if self.measured is None:
            return [self.name, None, wanted, "not measured"]
        met = self.measured >= self.bound if self.at_least else self.measured <= self.bound
        return [self.name, shown, wanted, verdict(met)]


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def targets_table(targets: Sequence[Target]) -> Table:
    columns = [Column("Measure"), Column("Measured", "{}"), Column("Target"), Column("Result")]
    return Table("Targets", columns, [target.as_row() for target in targets])


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return numerator / denominator if numerator is not None and denominator else None


def describe_machine() -> dict[str, object]:
    model = re.search(r"^model name\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return {
        "processor": model[1] if model else platform.machine(),
        "cores": len(os.sched_getaffinity(0)),
        "memory_bytes": os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        "kernel": f"{platform.system()} {platform.release()}",
        "libc": " ".join(platform.libc_ver()),
    }


@dataclass
class Report:
    tables: list[Table] = field(default_factory=list)
    plots: dict[str, str] = field(default_factory=dict)
    measurements: list[dict[str, object]] = field(default_factory=list)

    def record(self, results: Mapping[Key, Series]) -> "Report":
        self.measurements += [{"key": key, **series.as_json()} for key, series in results.items()]
        return self

    def as_markdown(self) -> str:
        return "\n".join(table.as_markdown() for table in self.tables if table.rows)

    def write(self, folder: Path, name: str) -> list[Path]:
        document = {
            "format_version": FORMAT_VERSION,
            "experiment": name,
            "machine": describe_machine(),
            "tables": [table.as_json() for table in self.tables],
            "measurements": self.measurements,
        }
        files = {f"{name}.md": self.as_markdown(), f"{name}.json": json.dumps(document) + "\n"}
        files |= {f"{plot}.svg": drawing for plot, drawing in self.plots.items()}
        folder.mkdir(parents=True, exist_ok=True)
        for file_name, text in files.items():
            (folder / file_name).write_text(text, encoding="utf-8")
        return [folder / file_name for file_name in files]
