"""A Gantt chart as a still picture, with the same marks as the page's."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from csl.model.clock import DAY, Clock, time_text
from csl.report.chart import Bar, Chart, Row, marks_in
from csl.report.markup import label, picture, text
from csl.report.plots import round_step
from csl.solving.analysis.usage import Steps, Usage

# In seconds.
CLOCK_STEPS = [
    size * count
    for size, counts in ((1, (1, 5, 15, 30)), (60, (1, 5, 15, 30)), (3600, (1, 2, 3, 6, 12)))
    for count in counts
] + [DAY * count for count in (1, 2, 7, 14, 28, 91, 364)]
_WIDTH, _LANE, _AXIS, _LOAD, _LETTER = 960, 22, 46, 50, 7
_PATTERNS = (
    '<defs><pattern id="csl-break" width="6" height="6" patternUnits="userSpaceOnUse">'
    '<path d="M0 6L6 0" stroke="--faint" stroke-width=".7"/></pattern>'
    '<pattern id="csl-setup" width="6" height="6" patternUnits="userSpaceOnUse">'
    '<path d="M0 6L6 0M0 0L6 6" stroke="--faint" stroke-width=".7"/></pattern></defs>'
)


def gantt_svg(chart: Chart, title: str) -> str:
    return _Drawing(chart).finish(title)


class _Drawing:
    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.rows = next(iter(chart.views.values()))
        self.usages = [x for x in chart.usages if not x.is_plain_from_bars()]
        names = [*(row.label for row in self.rows), *(usage.name for usage in self.usages)]
        self.margin = min(_WIDTH // 4, _LETTER * max([10, *map(len, names)]) + 14)
        self.ticks = list(_ticks(chart.end, chart.clock))
        self.parts, self.top, self.count = [_PATTERNS], _AXIS, 0

    def finish(self, title: str) -> str:
        self.parts.append(label(6, 12, title))
        for time, words in self.ticks:
            if self._x(time) + _LETTER * len(words) < _WIDTH:
                self.parts.append(label(self._x(time), _AXIS - 11, words, "faint"))
        for row in self.rows:
            self._row(row)
        for usage in self.usages:
            self._usage(usage)
        self._legend()
        return picture(_WIDTH, self.top + 34, title, self.parts)

    def _x(self, time: float) -> float:
        return (
            self.margin + min(time, self.chart.end) * (_WIDTH - self.margin - 10) / self.chart.end
        )

    def _band(self, name: str, height: int) -> int:
        top, self.top, self.count = self.top, self.top + height, self.count + 1
        self.parts += [_rect(0, top, _WIDTH, height, 'fill="--band"')] * (self.count % 2)
        grid = "".join(f"M{self._x(time):.1f} {top}v{height}" for time, _ in self.ticks)
        self.parts.append(f'<path d="{grid}" stroke="--rule"/>')
        self.parts.append(label(6, top + 12, _fitted(name, self.margin - 10)))
        return top

    def _row(self, row: Row) -> None:
        top = self._band(row.label, height := len(row.lanes) * _LANE + 2)
        for rate in self.chart.tariff:
            left, right = self._x(rate.start), self._x(rate.end)
            self.parts += [_shade(left, top, right - left, height, rate.share)] * (rate.share > 0)
        slow = [(start, end) for start, end, speed in row.speeds if speed < 1]
        fast = [(start, end) for start, end, speed in row.speeds if speed > 1]
        kinds = {"slow": slow, "fast": fast, "break": row.breaks, "setup": row.setups}
        for kind, spans in kinds.items():
            for start, end in spans:
                left, right = self._x(start), self._x(end)
                self.parts.append(_mark(kind, left, top, right - left, height))
        for depth, lane in enumerate(row.lanes):
            self.parts += [self._bar(self.chart.bars[n], top + depth * _LANE) for n in lane]

    def _bar(self, bar: Bar, top: int) -> str:
        times = " to ".join(str(time_text(t, self.chart.clock)) for t in (bar.start, bar.end))
        name = ", ".join(filter(None, (bar.name, "as it was" * bar.is_old, bar.changeover)))
        parts = [f"<title>{text(', '.join(bar.members) or name)}: {times}</title>"]
        spans = [(self._x(a), self._x(b)) for a, b in bar.pieces or [(bar.start, bar.end)]]
        if bar.start == bar.end:
            diamond = f"M{spans[0][0]:.1f} {top + 5}l5 7l-5 7l-5 -7z"
            return f'<path d="{diamond}" fill="--ink">{parts[0]}</path>'
        parts += [_mark("pause", a, top, b - a) for (_, a), (b, _) in pairwise(spans)]
        kind = "old" if bar.is_old else "critical" if bar.is_critical else "task"
        left, right = max(spans, key=lambda span: span[1] - span[0])
        if bar.changeover:
            return f"<g>{parts[0]}{_mark('changeover', left, top, right - left)}</g>"
        parts += [_mark(kind, a, top, b - a, tint=bar.tint) for a, b in spans]
        parts += [_mark("handover", left, top, 0)] * bool(bar.takes_over)
        parts += [_stack(left, top, right - left)] * bool(bar.members)
        keys = bar.name.partition("[")[2][:-1] or bar.name
        room = right - left - 5
        if words := _fitted(bar.name if len(bar.name) * _LETTER <= room else keys, room):
            parts.append(
                label(
                    left + 4 + 4 * bool(bar.takes_over),
                    top + 12,
                    words,
                    "faint" if bar.is_old else "ink",
                )
            )
        return f"<g>{''.join(parts)}</g>"

    def _usage(self, usage: Usage) -> None:
        top = self._band(usage.name, _LOAD)
        values = [0, 1, *(value for _, value in usage.level + usage.limit)]
        least, most = min(values), max(values)
        scale = (_LOAD - 10) / (most - least)

        def outline(steps: Steps) -> str:
            points = [
                f"{self._x(a):.1f} {top + _LOAD - 4 - (n - least) * scale:.1f}H{self._x(b):.1f}"
                for (a, n), (b, _) in pairwise([*steps, (self.chart.end, 0)])
            ]
            return "M" + "L".join(points)

        area = outline([(0, 0), *usage.level, (self.chart.end, 0)])
        self.parts.append(f'<path d="{area}" fill="--t{2 if usage.is_stock else 0}"/>')
        if usage.limit:
            style = 'fill="none" stroke="--ink" stroke-dasharray="5 3"'
            self.parts.append(f'<path d="{outline(usage.limit)}" {style}/>')
        kind = "level" if usage.is_stock else "worked" if usage.is_tally else "load"
        self.parts.append(label(6, top + 28, f"{kind}, {least} to {most}", "faint"))

    def _legend(self) -> None:
        left = float(self.margin)
        for kind, words in marks_in(self.chart).items():
            self.parts += [
                _mark(kind, left, self.top + 6, 24),
                label(left + 29, self.top + 18, words, "faint"),
            ]
            left += 45 + _LETTER * len(words)


def _mark(kind: str, x: float, top: int, width: float, height: int = _LANE, tint: int = 0) -> str:
    if kind == "pause":
        return _rect(x, top + 11, width, 1.5, 'fill="--ink"')
    if kind == "tariff":
        return _shade(x, top + 3, width, _LANE - 5, 1)
    if kind in ("slow", "fast"):  # a line below the bars or above them
        style = f'fill="--s{3 if kind == "slow" else 2}"'
        return _rect(x, top + (height - 3 if kind == "slow" else 0), width, 3, style)
    if kind == "handover":
        return f'<path d="M{x:.1f} {top + 7}l5 5l-5 5z" fill="--ink"/>'
    if kind == "batch":
        return _mark("task", x, top, width) + _stack(x, top, width)
    if kind in ("break", "setup"):
        top, height = (top, height) if kind == "break" else (top + 7, _LANE - 11)
        return _rect(x, top, width, height, f'fill="url(#csl-{kind})"')
    styles = {
        "task": f'fill="--t{tint % 8}"' + ' stroke="--faint" stroke-width=".6"' * (width > 3),
        "critical": f'fill="--t{tint % 8}" stroke="--ink" stroke-width="2"',
        "old": 'fill="none" stroke="--faint" stroke-dasharray="4 2"',
        "changeover": 'fill="url(#csl-setup)" stroke="--faint" stroke-width=".8"',
    }
    return _rect(x, top + 3.5, max(width, 0.5), _LANE - 5, styles[kind])


def _stack(x: float, top: int, width: float) -> str:
    """A second edge, as of a pile of bars."""
    return _rect(x, top + _LANE - 4.5, width, 1, 'fill="--faint"')


def _shade(x: float, top: int, width: float, height: int, share: float) -> str:
    return _rect(x, top, width, height, f'fill="--s1" opacity="{0.22 * share:.2f}"')


def _rect(x: float, y: float, width: float, height: float, style: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:g}" {style}/>'


def _fitted(words: str, room: float) -> str:
    letters = int(room // _LETTER)
    return words if len(words) <= letters else words[: letters - 1] + "…" if letters > 3 else ""


def _ticks(end: int, clock: Clock | None) -> Iterator[tuple[float, str]]:
    if clock is None or clock.moment(end) is None:
        yield from (
            (time, str(time)) for time in range(0, end + 1, int(round_step(max(1, end / 12))))
        )
        return
    from datetime import timedelta

    least = max(1, end / 9) * clock.seconds
    step = next((size for size in CLOCK_STEPS if size >= least), DAY * int(least // DAY))
    start = clock.start
    since_monday = start.weekday() * DAY + start.hour * 3600 + start.minute * 60 + start.second
    for offset in range(-since_monday % step, end * clock.seconds + 1, step):
        moment, real = start + timedelta(seconds=offset), clock.real_seconds(offset)
        day = "%a %d %b" if step < 28 * DAY else "%d %b %Y"
        form = day if (since_monday + offset) % DAY == 0 else "%H:%M" if step >= 60 else "%H:%M:%S"
        yield real / clock.seconds, moment.strftime(form)
