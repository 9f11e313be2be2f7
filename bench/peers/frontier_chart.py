"""Draws KL divergence against file size, in SVG."""

import math
from pathlib import Path
from typing import NamedTuple

from chart import COLOURS, text, write_svg

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 400, 56, 700, 62, 356


class Point(NamedTuple):
    family: str
    name: str
    size: float
    kl: float


def write_frontier(path: Path, title: str, points: list[Point]) -> None:
    """The first family's points are joined by a line. KL is on a logarithmic scale."""
    sizes, logs = [point.size for point in points], [math.log10(point.kl) for point in points]
    margin = 0.1 * (max(sizes) - min(sizes)) or 1
    low, high, least, most = min(sizes) - margin, max(sizes) + margin, min(logs) - 0.15, max(logs) + 0.15

    def x(size: float) -> float:
        return LEFT + (RIGHT - LEFT) * (size - low) / (high - low)

    def y(kl: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * (math.log10(kl) - least) / (most - least)

    parts = []
    for kl in (digit * 10.0**power for power in range(-5, 2) for digit in (1, 2, 5)):
        if least < math.log10(kl) < most:
            parts.append(f'<path d="M{LEFT} {y(kl):.0f}H{RIGHT}" stroke="#e4e4e4"/>')
            parts.append(text(LEFT - 6, y(kl) + 4, f"{kl:g}", 'text-anchor="end"'))
    step = 10.0 ** math.floor(math.log10((high - low) / 2))
    for size in (step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)):
        parts.append(f'<path d="M{x(size):.0f} {TOP}V{BOTTOM}" stroke="#e4e4e4"/>')
        parts.append(text(x(size), BOTTOM + 16, f"{size:g}", 'text-anchor="middle"'))
    parts.append(text((LEFT + RIGHT) / 2, HEIGHT - 8, "File size in MB. Lower left is better.", 'text-anchor="middle"'))

    for number, family in enumerate(dict.fromkeys(point.family for point in points)):
        colour = COLOURS[number % len(COLOURS)]
        own = sorted((point for point in points if point.family == family), key=lambda point: point.size)
        parts.append(f'<circle cx="{16 + 130 * number}" cy="38" r="5" fill="{colour}"/>')
        parts.append(text(26 + 130 * number, 42, family))
        if number == 0:
            line = " ".join(f"{x(point.size):.0f},{y(point.kl):.0f}" for point in own)
            parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        for point in own:
            parts.append(f'<circle cx="{x(point.size):.0f}" cy="{y(point.kl):.0f}" r="5" fill="{colour}"/>')
            if number > 0:
                parts.append(text(x(point.size) + 8, y(point.kl) + 4, point.name, f'fill="{colour}" font-size="11"'))
    write_svg(path, WIDTH, HEIGHT, title, parts)
