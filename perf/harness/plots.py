"""Line and bar charts as SVG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

# Okabe and Ito's colours, which readers with any colour vision can tell apart, and two of Tol's.
COLOURS = (
    *("#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73", "#cc79a7", "#555555", "#f0e442"),
    *("#332288", "#882255"),
)
DASHES = ("none", "7 3", "none", "7 3", "2 3", "none", "2 3", "7 3", "none", "2 3")
PANEL_WIDTH, PANEL_HEIGHT = 440, 310
LEGEND_TOP, LEGEND_ROW = 40, 18

Point = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    label: str
    logarithmic: bool = False
    from_zero: bool = True

    def ticks(self, values: Sequence[float]) -> list[float]:
        """Round numbers that span the values. The first and last are the ends of the axis."""
        low, high = min(values, default=1), max(values, default=1)
        if self.logarithmic:
            first = math.floor(math.log10(low) + 1e-9)
            last = max(first + 1, math.ceil(math.log10(high) - 1e-9))
            return [10.0**power for power in range(first, last + 1)]
        low = 0 if self.from_zero else low
        span = (high - low) or 1
        unit = 10.0 ** math.floor(math.log10(span / 6))
        step = next(unit * m for m in (1, 2, 5, 10) if span / (unit * m) <= 6.001)
        first = math.floor(low / step + 1e-9)
        return [i * step for i in range(first, max(first + 1, math.ceil(high / step - 1e-9)) + 1)]

    def place(self, value: float, ticks: Sequence[float], start: float, end: float) -> float:
        low, high = ticks[0], ticks[-1]
        if self.logarithmic:
            value, low, high = math.log(value), math.log(low), math.log(high)
        return start + (value - low) / (high - low) * (end - start)


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    lines: Mapping[str, Sequence[Point]]
    markers: bool = True


def text(x: float, y: float, content: str, anchor: str = "middle", style: str = "") -> str:
    position = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f"<text {position} {style}>{escape(content)}</text>"


def tick_text(value: float) -> str:
    return f"{value:,.7f}".rstrip("0").rstrip(".")


def polyline(points: Sequence[Point], style: str = 'stroke="#dddddd"') -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" {style}/>'


def stroke(index: int) -> str:
    return f'stroke="{COLOURS[index]}" stroke-width="2" stroke-dasharray="{DASHES[index]}"'


def bar(x: float, y: float, width: float, height: float, index: int) -> str:
    size = f'width="{width:.1f}" height="{height:.1f}"'
    return f'<rect x="{x:.1f}" y="{y:.1f}" {size} fill="{COLOURS[index]}"/>'


def legend(names: Sequence[str], as_bars: bool) -> tuple[list[str], int]:
    """Its parts, and the height of the heading that it ends."""
    parts = []
    x, y = 16.0, LEGEND_TOP
    for index, name in enumerate(names):
        width = 50 + 6.4 * len(name)
        if x + width > 2 * PANEL_WIDTH:
            x, y = 16.0, y + LEGEND_ROW
        line = polyline([(x, y + 5), (x + 22, y + 5)], stroke(index))
        parts += [bar(x, y, 22, 10, index) if as_bars else line, text(x + 27, y + 9, name, "start")]
        x += width
    return parts, y + LEGEND_ROW + 4


def document(title: str, width: float, height: float, parts: Sequence[str]) -> str:
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" '
            'fill="#222222">',
            f"<title>{escape(title)}</title>",
            '<rect width="100%" height="100%" fill="#ffffff"/>',
            text(16, 24, title, "start", 'font-size="15" font-weight="bold"'),
            *parts,
            "</svg>\n",
        ]
    )


def draw_panel(panel: Panel, names: Sequence[str], width: int) -> list[str]:
    left, right, top, bottom = 76, width - 24, 28, PANEL_HEIGHT - 48
    points = [point for line in panel.lines.values() for point in line]
    x_ticks = panel.x.ticks([x for x, _ in points])
    y_ticks = panel.y.ticks([y for _, y in points])

    def place(x: float, y: float) -> Point:
        return panel.x.place(x, x_ticks, left, right), panel.y.place(y, y_ticks, bottom, top)

    parts = [
        text((left + right) / 2, 16, panel.title, style='font-weight="bold"'),
        text((left + right) / 2, bottom + 35, panel.x.label),
        text(-(top + bottom) / 2, 20, panel.y.label, style='transform="rotate(-90)"'),
    ]
    for tick in x_ticks:
        x, _ = place(tick, y_ticks[0])
        parts += [polyline([(x, top), (x, bottom)]), text(x, bottom + 16, tick_text(tick))]
    for tick in y_ticks:
        _, y = place(x_ticks[0], tick)
        parts += [polyline([(left, y), (right, y)]), text(left - 6, y + 4, tick_text(tick), "end")]
    for name, line in panel.lines.items():
        index = names.index(name)
        placed = [place(*point) for point in line]
        parts.append(polyline(placed, stroke(index)))
        for x, y in placed if panel.markers else []:
            parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.8" fill="{COLOURS[index]}"/>')
    return parts


def line_chart(title: str, panels: Sequence[Panel]) -> str:
    """Panels in rows of two, under one legend."""
    names = list(dict.fromkeys(name for panel in panels for name in panel.lines))
    parts, heading = legend(names, as_bars=False)
    width = PANEL_WIDTH if len(panels) > 1 else 2 * PANEL_WIDTH
    for index, panel in enumerate(panels):
        x, y = index % 2 * PANEL_WIDTH, heading + index // 2 * PANEL_HEIGHT
        parts += [f'<g transform="translate({x} {y})">', *draw_panel(panel, names, width), "</g>"]
    height = heading + math.ceil(len(panels) / 2) * PANEL_HEIGHT
    return document(title, 2 * PANEL_WIDTH, height, parts)


def bar_chart(title: str, groups: Mapping[str, Mapping[str, float]], number_format: str) -> str:
    """A small chart for each group, three to a row, each to its own scale."""
    names = list(dict.fromkeys(name for bars in groups.values() for name in bars))
    width, row = 2 * PANEL_WIDTH, 14
    group_height = 34 + row * len(names)
    parts, heading = legend(names, as_bars=True)
    for position, (group, bars) in enumerate(groups.items()):
        x = 16 + position % 3 * (width - 16) / 3
        y = heading + 18 + position // 3 * group_height
        parts.append(text(x, y, group, "start", 'font-weight="bold"'))
        for line, (name, value) in enumerate(bars.items()):
            length, top = 200 * value / max(bars.values()), y + 6 + row * line
            parts.append(bar(x, top, length, row - 2, names.index(name)))
            label = number_format.format(value)
            parts.append(text(x + length + 4, top + 10, label, "start", 'font-size="11"'))
    height = heading + 6 + math.ceil(len(groups) / 3) * group_height
    return document(title, width, height, parts)
