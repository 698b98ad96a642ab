"""Random calendars with too much work in them, and the edits that a user would make to the text."""

import random
from datetime import datetime, timedelta

START = datetime(2026, 3, 6, 6)  # a Friday
PLENTY = 99


class Line:
    """A line that `explain` may blame: a template, and the number in it that may be eased."""

    def __init__(self, template, value=None, without=""):
        self.template, self.value, self.without = template, value, without
        self.is_break = value == 0 and "from" in template
        self.partner = None  # an `open` line that comes and goes with it

    def text(self, ease=0):
        if self.template.startswith("clock"):
            end = START + timedelta(hours=self.value + ease)
            return self.template.format(f'"{end:%Y-%m-%d %H:%M}"')
        sign = -1 if self.template.startswith("release") else 1
        return self.template.format(None if self.value is None else self.value + sign * ease)


class RandomCalendars:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.has_clock = rng.random() < 0.4
        self.lines = []
        if self.has_clock:
            clock = Line(f'clock 1 hour from "{START:%Y-%m-%d %H:%M}" to {{}}', rng.randint(4, 14))
            clock.without = clock.text(4000)
            self.lines.append(clock)
        self.lines += [
            Line("horizon {}", rng.randint(4, 12)) for _ in range(rng.choice([0, 0, 1, 2]))
        ]
        names = [f"r{n}" for n in range(rng.choice([1, 1, 2]))]
        for name in names:
            self._add_resource(name)
        for number in range(rng.randint(1, 3)):
            self.lines += [f"task t{number} {{", f"duration {rng.randint(1, 5)}"]
            used = rng.sample(names, rng.randint(1, len(names)))
            self.lines += [f"uses {rng.choice([1, 1, 1, 2])} of {name}" for name in used]
            self.lines += ["pauses"] * (rng.random() < 0.45)
            self.lines += [Line("release {}", rng.randint(1, 4))] * (rng.random() < 0.3)
            self.lines += [Line("deadline {}", rng.randint(4, 11))] * (rng.random() < 0.6)
            self.lines.append("}")

    def _add_resource(self, name):
        rng, usual = self.rng, self.rng.choice([0, 1, 1, 1, 2, 2, 2, 3])
        self.lines += [f"resource {name} {{", Line("capacity {}", usual, f"capacity {PLENTY}")]
        levels, count = [usual] * 20, rng.randint(0, 3)
        opens_at = rng.randint(0, count) if self.has_clock and rng.random() < 0.8 else None
        for number in range(count + 1):
            if number == opens_at:
                closes = rng.randint(9, 13)
                hours = Line(f'open "{rng.choice(["weekdays", "daily"])} 07:00 to {closes}:00"')
                hours.is_break = True
                if rng.random() < 0.3:
                    hours.partner = Line('open "Sat 8:00 to 10:00"')
                    self.lines.append(hours.partner)
                self.lines.append(hours)
                levels = [x if 1 <= time < closes - 6 else 0 for time, x in enumerate(levels)]
            if number < count:
                start, level = rng.randint(0, 7), rng.choice([0, 0, 0, 1, 1, 2])
                end = start + rng.randint(1, 5)
                line = Line(f"capacity {{}} from {start} to {end}", level)
                if level > min(levels[start:end]):
                    line.without = line.text(PLENTY)
                levels[start:end] = [level] * (end - start)
                self.lines.append(line)
        self.lines.append("}")

    def blamable(self):
        """Line numbers. Opening hours count once, at their last line."""
        partners = [x.partner for x in self.lines if isinstance(x, Line)]
        return {n for n, x in enumerate(self.lines, 1) if isinstance(x, Line) and x not in partners}

    def text(self, without=(), eased=None, paused=None):
        """`eased` is a line number and an amount, and `paused` the line on which a task starts."""
        gone = [self.lines[n - 1] for n in without]
        gone += [line.partner for line in gone]
        written = []
        for number, line in enumerate(self.lines, 1):
            if isinstance(line, str):
                written.append(line + " pauses" * (number == paused))
            elif line in gone:
                written.append(line.without)
            else:
                written.append(line.text(eased[1] if eased and eased[0] == number else 0))
        return "\n".join(written) + "\n"
