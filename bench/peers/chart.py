"""Draws ratios as groups of horizontal bars, in SVG."""

from html import escape
from pathlib import Path

COLOURS = ["#2a78b8", "#d9772b", "#4d9a57"]
LABELS, PANEL, BAR, GAP, TOP = 110, 310, 15, 12, 76

# For each panel, each model's ratio on each backend.
Panels = dict[str, dict[str, dict[str, float]]]


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def bar(x: float, y: float, width: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{BAR - 2}" fill="{colour}"/>'


def write_svg(path: Path, width: int, height: int, title: str, parts: list[str]) -> None:
    size = f'width="{width}" height="{height}"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12" role="img">',
        f'<rect {size} fill="white"/>',
        text(10, 20, title, 'font-weight="bold"'),
        *parts,
        "</svg>\n",
    ]
    path.write_text("\n".join(lines))


def write_chart(path: Path, title: str, panels: Panels) -> None:
    models = next(iter(panels.values()))
    backends = list(next(iter(models.values())))
    group = len(backends) * BAR + GAP
    width, height = LABELS + len(panels) * PANEL, TOP + len(models) * group + 20
    largest = max(1.0, *(ratio for panel in panels.values() for row in panel.values() for ratio in row.values()))
    unit = (PANEL - 60) / largest

    parts = []
    for i, backend in enumerate(backends):
        parts += [bar(10 + 90 * i, 30, BAR, COLOURS[i % len(COLOURS)]), text(30 + 90 * i, 41, backend)]
    parts += [text(10, TOP + i * group + (group - GAP) / 2 + 3, name) for i, name in enumerate(models)]
    for column, (phase, panel) in enumerate(panels.items()):
        left = LABELS + column * PANEL
        parts.append(f'<path d="M{left + unit:.0f} {TOP - 4}V{height - 24}" stroke="#777" stroke-dasharray="3"/>')
        parts.append(text(left, TOP - 10, phase, 'font-weight="bold"'))
        parts.append(text(left + unit, height - 10, "llama.cpp", 'text-anchor="middle"'))
        for row, ratios in enumerate(panel.values()):
            for i, ratio in enumerate(ratios.values()):
                y = TOP + row * group + i * BAR
                parts.append(bar(left, y, ratio * unit, COLOURS[i % len(COLOURS)]))
                parts.append(text(left + max(1, ratio) * unit + 4, y + 11, f"{ratio:.2f}"))
    write_svg(path, width, height, title, parts)
