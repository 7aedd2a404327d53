"""Draws times relative to LuaJIT as an SVG of horizontal bars."""

import math
from html import escape
from statistics import geometric_mean

from .timing import Times, Timing

# Mid tones on no background stay readable on both light and dark pages.
INK = "#768390"
COLOURS = {"naux": "#e8702a", "naux CPU": "#d9a441", "node": "#3f8fd6", "C": "#9aa4ae"}
TITLE = "Time relative to LuaJIT (shorter is faster)"

WIDTH, PLOT_LEFT, PLOT_WIDTH, PLOT_TOP = 720, 130, 530, 62
BAR_HEIGHT, BAR_PITCH, ROW_GAP, HEADING_HEIGHT = 9, 11, 9, 22
# Longer bars are cut off, so that one outlier does not squeeze the rest.
LONGEST_RATIO = 4.0


def draw(groups: dict[str, dict[str, Times]]) -> str:
    rows = [times for programs in groups.values() for times in programs.values()]
    largest = max(ratio for times in rows for ratio in ratios(times).values())
    axis_end = min(LONGEST_RATIO, math.ceil(max(largest, 1) * 2) / 2)
    shapes: list[str] = []
    y = PLOT_TOP
    for group, programs in groups.items():
        shapes.append(text(PLOT_LEFT - 10, y + 14, group, 'text-anchor="end" font-weight="bold"'))
        y += HEADING_HEIGHT
        for program, times in programs.items():
            height = len(ratios(times)) * BAR_PITCH
            shapes.append(text(PLOT_LEFT - 10, y + height / 2 + 3, program, 'text-anchor="end"'))
            for index, (name, ratio) in enumerate(ratios(times).items()):
                shapes += bar(y + index * BAR_PITCH, ratio, axis_end, COLOURS[name])
            y += height + ROW_GAP
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y + 26}" '
        f'viewBox="0 0 {WIDTH} {y + 26}" role="img" font-family="sans-serif" font-size="12" '
        f'fill="{INK}">'
    )
    parts = [opening, f"<title>{TITLE}</title>", *legend(rows), *grid(axis_end, y), *shapes]
    return "\n".join([*parts, "</svg>\n"])


def draw_means(groups: dict[str, dict[str, Times]]) -> str:
    """One row for each group, with the runners that all its programs have."""
    means: dict[str, Times] = {}
    for group, programs in groups.items():
        rows = list(programs.values())
        means[f"{group} ({len(rows)})"] = {
            name: Timing(
                geometric_mean(times[name].wall for times in rows),
                geometric_mean(times[name].cpu for times in rows),
            )
            for name in rows[0]
            if all(name in times for times in rows)
        }
    return draw({"geometric means": means})


def ratios(times: Times) -> dict[str, float]:
    naux = times["jit"] / times["LuaJIT"]
    peers = {name: (times[name] / times["LuaJIT"]).wall for name in COLOURS if name in times}
    return {"naux": naux.wall, "naux CPU": naux.cpu} | peers


def legend(rows: list[Times]) -> list[str]:
    shapes = [text(PLOT_LEFT, 18, TITLE, 'font-size="14" font-weight="bold"')]
    shown = [label for label in COLOURS if any(label in ratios(times) for times in rows)]
    for index, label in enumerate(shown):
        x = PLOT_LEFT + index * 95
        shapes += [rectangle(x, 29, 14, COLOURS[label]), text(x + 19, 38, label)]
    return shapes


def grid(axis_end: float, bottom: int) -> list[str]:
    shapes = [
        text(PLOT_LEFT + PLOT_WIDTH / axis_end, PLOT_TOP - 5, "LuaJIT", 'text-anchor="middle"')
    ]
    for halves in range(round(axis_end * 2) + 1):
        ratio = halves / 2
        x = PLOT_LEFT + ratio / axis_end * PLOT_WIDTH
        opacity = 1 if ratio == 1 else 0.2
        line = f'<path d="M{x:.1f} {PLOT_TOP}V{bottom}" stroke="{INK}" opacity="{opacity}"/>'
        shapes += [line, text(x, bottom + 16, f"{ratio:.1f}", 'text-anchor="middle"')]
    return shapes


def bar(y: float, ratio: float, axis_end: float, colour: str) -> list[str]:
    length = min(ratio / axis_end, 1) * PLOT_WIDTH
    label = f"→ {ratio:.1f}" if ratio > axis_end else f"{ratio:.2f}"
    value = text(PLOT_LEFT + length + 4, y + BAR_HEIGHT - 1, label, 'font-size="10"')
    return [rectangle(PLOT_LEFT, y, length, colour), value]


def rectangle(x: float, y: float, width: float, colour: str) -> str:
    return f'<rect x="{x}" y="{y}" width="{width:.1f}" height="{BAR_HEIGHT}" fill="{colour}"/>'


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(content)}</text>'
