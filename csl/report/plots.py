"""Step, scatter and bar plots. Series differ in marker as well as in colour."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from csl.report.markup import label, picture, text

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 900, 380, 84, 660, 34, 334
_MARKERS = (
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-3.5 -3.5h7v7h-7z",
    "m0 -5l4.5 8h-9z",
    "m0 -5l5 5l-5 5l-5 -5z",
    "m0 5l4.5 -8h-9z",
    "m-4 -4l8 8m0 -8l-8 8",
    "m-5 0h10m-5 -5v10",
)
_MOST_MARKERS = 40
Point = tuple[float, float]


class Series(NamedTuple):
    """A value holds until the next, and the last until `end`. `style` picks colour and marker."""

    name: str
    points: Sequence[Point]
    end: float
    style: int
    is_dashed: bool = False


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)


def step_plot(title: str, series: Sequence[Series], y_title: str, from_zero: bool = False) -> str:
    """Time runs along a logarithmic axis."""
    drawn = [line for line in series if line.points]
    times = [max(x, 0.001) for line in drawn for x in (line.points[0][0], line.end)] or [1]
    first, last = math.log10(min(times)) - 0.05, math.log10(max(times)) + 0.05
    values = [y for line in drawn for _, y in line.points] + [0.0] * (from_zero or not drawn)
    step, marks = _scale(values)
    low, high = marks[0], marks[-1]

    def place(x: float, y: float) -> Point:
        across = (math.log10(max(x, 0.001)) - first) / (last - first)
        return _LEFT + across * (_RIGHT - _LEFT), _BOTTOM - (y / step - low) / (high - low) * (
            _BOTTOM - _TOP
        )

    parts = [label(6, 14, y_title, "faint"), label(_RIGHT, _HEIGHT - 14, "seconds", "faint", "end")]
    for number in range(low, high + 1):
        y = place(1, number * step)[1]
        parts.append(f'<path d="M{_LEFT} {y:.1f}H{_RIGHT}" stroke="--rule"/>')
        parts.append(label(_LEFT - 6, y, f"{number * step:,.10g}", "faint", "end"))
    digits = (1, 2, 5) if last - first > 0.8 else range(1, 10)
    for time in (digit * 10.0**power for power in range(-3, 7) for digit in digits):
        if _LEFT <= (x := place(time, 0)[0]) <= _RIGHT:
            parts.append(f'<path d="M{x:.1f} {_TOP}V{_BOTTOM}" stroke="--rule"/>')
            parts.append(label(x, _BOTTOM + 14, f"{time:g}", "faint", "middle"))
    for number, line in enumerate(series):
        parts += [_line(line, place)] if line.points else []
        y = _TOP + 6 + 19 * number
        parts.append(_stroke(line, f"M{_RIGHT + 16} {y}h34", [(_RIGHT + 33, y)]))
        parts.append(label(_RIGHT + 58, y, line.name))
    return picture(_WIDTH, max(_HEIGHT, _TOP + 19 * len(series)), title, parts)


def scatter_plot(title: str, points: Sequence[Point], x_title: str, y_title: str) -> str:
    """Each point has its number, from 1."""
    (x_step, xs), (y_step, ys) = (_scale([point[n] for point in points]) for n in (0, 1))

    def place(x: float, y: float) -> Point:
        across, up = (x / x_step - xs[0]) / (len(xs) - 1), (y / y_step - ys[0]) / (len(ys) - 1)
        return _LEFT + across * (_RIGHT - _LEFT), _BOTTOM - up * (_BOTTOM - _TOP)

    parts = [label(6, 14, y_title, "faint"), label(_RIGHT, _HEIGHT - 14, x_title, "faint", "end")]
    for number in ys:
        y = place(0, number * y_step)[1]
        parts.append(f'<path d="M{_LEFT} {y:.1f}H{_RIGHT}" stroke="--rule"/>')
        parts.append(label(_LEFT - 6, y, f"{number * y_step:,.10g}", "faint", "end"))
    for number in xs:
        x = place(number * x_step, 0)[0]
        parts.append(f'<path d="M{x:.1f} {_TOP}V{_BOTTOM}" stroke="--rule"/>')
        parts.append(label(x, _BOTTOM + 14, f"{number * x_step:,.10g}", "faint", "middle"))
    numbers: dict[Point, list[str]] = {}
    for number, point in enumerate(points, 1):
        numbers.setdefault(place(*point), []).append(str(number))
    for (x, y), own in numbers.items():
        parts.append(f'<path d="M{x:.1f} {y:.1f}{_MARKERS[0]}" fill="--s0"/>')
        parts.append(label(x + 7, y - 9, ", ".join(own)))
    return picture(_RIGHT + 60, _HEIGHT, title, parts)


def bar_plot(title: str, bars: Sequence[tuple[str, float]], y_title: str) -> str:
    """Each bar has the words for its right edge, of which some are shown."""
    step, marks = _scale([0, *(height for _, height in bars)])
    across, up = (_RIGHT - _LEFT) / len(bars), (_BOTTOM - _TOP) / (marks[-1] * step)
    parts = [label(6, 14, y_title, "faint")]
    for number in marks:
        y = _BOTTOM - number * step * up
        parts.append(f'<path d="M{_LEFT} {y:.1f}H{_RIGHT}" stroke="--rule"/>')
        parts.append(label(_LEFT - 6, y, f"{number * step:,.10g}", "faint", "end"))
    every = math.ceil((8 * max(len(words) for words, _ in bars) + 16) / across)
    for number, (words, height) in enumerate(bars):
        x, y = _LEFT + number * across, _BOTTOM - height * up
        box = f'x="{x:.1f}" y="{y:.1f}" width="{across - 1:.1f}" height="{height * up:.1f}"'
        parts.append(f'<rect {box} fill="--s0"><title>{text(words)}: {height:.1f}</title></rect>')
        if number % every == 0:
            parts.append(label(x + across, _BOTTOM + 14, words, "faint", "middle"))
    return picture(_RIGHT + 60, _HEIGHT - 20, title, parts)


def _scale(values: list[float]) -> tuple[float, range]:
    """A round step, and the multiples of it that take in the values."""
    is_whole = all(value == int(value) for value in values)
    step = round_step(max((max(values) - min(values)) / 6, abs(values[0]) / 1e6, is_whole) or 1)
    return step, range(math.floor(min(values) / step), math.floor(max(values) / step) + 2)


def _line(line: Series, place: Callable[[float, float], Point]) -> str:
    points = [place(*point) for point in line.points]
    path = "M{:.1f} {:.1f}".format(*points[0]) + "".join(f"H{x:.1f}V{y:.1f}" for x, y in points[1:])
    marked = points[:: -(len(points) // _MOST_MARKERS + 1)]
    return _stroke(line, f"{path}H{place(line.end, 0)[0]:.1f}", marked)


def _stroke(line: Series, path: str, marked: Sequence[Point]) -> str:
    colour, marker = f"--s{line.style % 6}", _MARKERS[line.style % len(_MARKERS)]
    markers = "".join(f"M{x:.1f} {y:.1f}{marker}" for x, y in marked)
    dashes = ' stroke-dasharray="6 4"' * line.is_dashed
    return (
        f'<g stroke="{colour}" stroke-width="1.6"><title>{text(line.name)}</title>'
        f'<path d="{path}" fill="none"{dashes}/>'
        f'<path d="{markers}" fill="{"--paper" if line.is_dashed else colour}"/></g>'
    )
