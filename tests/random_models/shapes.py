"""Shops and projects of any size, with the rules that real ones add to the textbook's."""

import random
from itertools import pairwise


class Shop:
    """The text of a job shop under construction. Task `op{j}_{s}` is step `s` of job `j`."""

    def __init__(self, seed, jobs, steps, is_flow=False):
        self.rng = rng = random.Random(seed)
        self.jobs, self.steps, self.last = range(jobs), range(steps), steps - 1
        self.ops = [(j, s) for j in self.jobs for s in self.steps]
        routes = [self.steps if is_flow else rng.sample(self.steps, steps) for _ in self.jobs]
        self.machine = {(j, s): routes[j][s] for j, s in self.ops}
        self.time = {op: rng.randint(1, 9) for op in self.ops}
        self.length = 5 * (jobs + steps)  # about the least makespan
        self.bodies = {op: [f"duration {self.time[op]}", self.uses(op)] for op in self.ops}
        self.links = {(j, s): f"op{j}_{s - 1} before op{j}_{s}" for j, s in self.ops if s}
        self.machine_lines, self.lines, self.objective = [], [], "makespan"

    def uses(self, op, shift=0):
        return f"uses m[{(self.machine[op] + shift) % len(self.steps)}]"

    def any_task(self):
        return "op{}_{}".format(*self.rng.choice(self.ops))

    def ends(self):
        return [f"op{j}_{self.last}.end" for j in self.jobs]

    def due(self):
        return self.rng.randint(self.length // 2, self.length)

    def text(self):
        lines = [f"resource m[0..{self.last}] {{ {'; '.join(self.machine_lines)} }}"]
        lines += [f"task op{j}_{s} {{ {'; '.join(x)} }}" for (j, s), x in self.bodies.items()]
        lines += [f"require {link}" for link in self.links.values()]
        lines += [*self.lines, f"horizon {12 * self.length}", f"minimize {self.objective}"]
        return "\n".join(lines)


def plain(shop):
    pass


def blocking(shop):
    for j, s in shop.links:
        shop.bodies[j, s - 1][0] += f"..{12 * shop.length}"
        shop.links[j, s] = f"op{j}_{s}.start == op{j}_{s - 1}.end"


def permutation(shop):
    def ahead(j, k):
        return " and ".join(f"op{j}_{s} before op{k}_{s}" for s in shop.steps)

    shop.lines += [
        f"require ({ahead(j, k)}) or ({ahead(k, j)})" for j in shop.jobs for k in range(j)
    ]


def operators(shop):
    shop.lines.append(f"resource crew {{ capacity {max(2, shop.last)} }}")
    for body in shop.bodies.values():
        body.append("uses crew")


def workers(shop):
    shop.lines.append(f"resource w[0..{shop.last}]")
    for op in shop.ops:
        shop.bodies[op] = [
            f"mode way{n} {{ duration {shop.time[op] + shop.rng.randint(0, 3)}; "
            f"{shop.uses(op, n // 2)}; uses w[{shop.rng.choice(shop.steps)}] }}"
            for n in range(3)
        ]


def budgets(shop):
    shop.lines.append(f"stock money {{ initial {len(shop.ops)} }}")
    for op, time in shop.time.items():
        fast = f"duration {time // 2}; consumes {shop.rng.randint(1, 5)} of money"
        shop.bodies[op][0] = f"mode slow {{ duration {time} }}; mode fast {{ {fast} }}"


def lags(shop):
    for op in shop.links:
        shop.links[op] += shop.rng.choice(["", " lag 0..6", " lag 2..9", " lag -1"])


def stocks(shop):
    shop.lines.append(f"stock pallets {{ initial {len(shop.jobs) - 1}; level 0..99 }}")
    for j in shop.jobs:
        shop.bodies[j, 0].append("consumes 1 of pallets")
        shop.bodies[j, shop.last].append("produces 1 of pallets")


def setups(shop):
    table = [[shop.rng.choice([0, 1, 6]) * (f != g) for g in range(3)] for f in range(3)]
    shop.machine_lines.append(f"setup(f, g) = {table}[f][g]")
    for (j, _), body in shop.bodies.items():
        body.append(f"family {1 + j % 3}")


def calendars(shop):
    spans = [(start, start + 3) for start in range(20, 4 * shop.length, 23)]
    shop.machine_lines.append(f"capacity 0 during {spans}")
    for body in shop.bodies.values():
        body += ["pauses"] * (shop.rng.random() < 0.6)


def skills(shop):
    people = range(len(shop.steps) + 1)
    shop.lines.append(f"resource person[0..{people[-1]}]")
    for j, s in shop.ops:
        able = shop.rng.sample(people, 3)
        shop.lines += [f"var does{j}_{s}_{p}: bool" for p in able]
        shop.lines.append(f"require count({', '.join(f'does{j}_{s}_{p}' for p in able)}) == 1")
        shop.bodies[j, s] += [f"uses does{j}_{s}_{p} of person[{p}]" for p in able]


def spans(shop):
    shop.lines.append(f"resource floor {{ capacity {len(shop.jobs) - 1} }}")
    holds = shop.rng.choice(["", "uses floor", f"deadline {2 * shop.length}"])
    for j in shop.jobs:
        parts = ", ".join(f"op{j}_{s}" for s in shop.steps)
        shop.lines.append(f"task job{j} {{ spans [{parts}]; {holds} }}")
    shop.lines.append(f"require job0.duration <= {9 * len(shop.steps)}")


def services(shop):
    for machine in shop.steps:
        first, extra = shop.due() // 2, shop.rng.choice(["", "optional", "preemptive"])
        windows = f"window {first} to {first + 9}; window {first + 20} to {first + 26}"
        body = f"duration 3; uses m[{machine}]; family 1; {windows}; {extra}"
        shop.lines.append(f"task service{machine} {{ {body} }}")
        shop.lines.append(f"require service{machine} starts_before {shop.any_task()} lag 3")


def alternatives(shop):
    a, b = (f"op{j}_0" for j in shop.jobs[:2])
    early = ", ".join(f"{end} <= {shop.length}" for end in shop.ends())
    shop.lines += [
        f"require {a} before {b} lag 7 or {b} before {a} lag 9",
        f"require count({early}) >= 2",
        f"prefer {shop.ends()[0]} <= {shop.due()} weight 3",
    ]
    shop.objective += " + penalty"


def open_ended(shop):
    for j, s in shop.links:
        shop.bodies[j, s - 1][0] += ".."
        shop.links[j, s] += " lag 0..0"


def conveyor(shop):
    stages = [", ".join(f"op{j}_{s}" for j in shop.jobs) for s in shop.steps]
    shop.lines += [f"require same_order([{a}], [{b}])" for a, b in pairwise(stages)]


def fitter(shop):
    setups(shop)
    shop.lines.append("resource fitter { capacity 0 from 10 to 14 }")
    shop.machine_lines += [
        "initial 2",
        "setup uses fitter",
        *shop.rng.choice([[], ["setup attached"]]),
    ]


def scrap(shop):
    setups(shop)
    shop.machine_lines += ["final 1", "setup_cost(f, g) = 2 * abs(f - g)"]
    shop.objective += f" + sum(m[k].setup_cost + m[k].setup_time for k in 0..{shop.last})"


def batches(shop):
    setups(shop)
    shop.machine_lines += ["capacity 2", "batches", *shop.rng.choice([[], ["setup attached"]])]
    for op, body in shop.bodies.items():
        body[0] = f"duration {shop.time[op]}..{shop.time[op] + 5}"
    shop.objective += " + m[0].busy"


def cold_rooms(shop):
    setups(shop)
    shop.machine_lines += ["capacity 2", "one family"]


def crews(shop):
    people = range(2 * len(shop.steps))
    shop.lines.append(f"resource hand[0..{people[-1]}]")
    for body in shop.bodies.values():
        body.append(f"uses 2 out of [hand[p] for p in {shop.rng.sample(people, 4)}]")


def cleanings(shop):
    shop.lines.append("stock fresh { initial 2; level 0..2 }")
    for op in shop.ops:
        shop.bodies[op] += ["consumes 1 of fresh"] * (shop.machine[op] == 0)
    body = "duration 3; uses m[0]; family 1; refills fresh; optional"
    shop.lines.append(f"task clean[1..{len(shop.jobs) // 2}] {{ {body} }}")


def sittings(shop):
    lengths = shop.rng.choice(["preemptive", "piece 2..", "piece 2..3"])
    shop.lines.append(f"task study {{ duration 7; uses m[0]; family 1; {lengths} }}")
    shop.objective += " + study.pieces"


def tariff(shop):
    rates = [(start, start + 7, shop.rng.randint(1, 4)) for start in range(0, shop.length, 9)]
    shop.objective += f" + sum(overlap(x, {rates}) for x in [op0_0, op1_1]) + overlap(op0_1, op2_0)"


def neighbours(shop):
    machine = f"m[{shop.machine[0, 1]}]"
    shop.lines.append(f"require (next(op0_1, {machine}).start ?? 0) <= op0_1.end + 1")
    shop.lines.append(f"require previous(op0_1, {machine}).present")


def tardiness(shop):
    fines = (f"{shop.rng.randint(1, 4)} * max(0, {end} - {shop.due()})" for end in shop.ends())
    shop.objective = " + ".join(fines)


def earliness(shop):
    shop.objective = " + ".join(f"abs({end} - {shop.due()})" for end in shop.ends())


def flow_time(shop):
    waits = (f"{end} - op{j}_0.start" for j, end in enumerate(shop.ends()))
    shop.objective = " + ".join(["3 * makespan", *waits])


def late_jobs(shop):
    shop.objective = f"count({', '.join(f'{end} > {shop.due()}' for end in shop.ends())})"


def lateness(shop):
    shop.objective = f"max({', '.join(f'{end} - {shop.due()}' for end in shop.ends())})"


# At most one of the first kind and one of the last go together.
FORMS = [plain, blocking, permutation, workers, budgets, lags]
EXTRAS = [operators, stocks, setups, calendars, skills, spans, services, alternatives]
OBJECTIVES = [tardiness, earliness, flow_time, late_jobs, lateness]
SEQUENCES = [fitter, scrap, batches, cold_rooms]  # and at most one of these
CHOICES = [crews, cleanings, sittings, tariff]
_ALL = [*FORMS, *EXTRAS, *OBJECTIVES, *SEQUENCES, *CHOICES, open_ended, conveyor, neighbours]
SHAPES = {shape.__name__: shape for shape in _ALL}


def shaped(names, seed=0, jobs=4, steps=3):
    """The text of a shop with these shapes."""
    shop = Shop(seed, jobs, steps, is_flow=not {"permutation", "conveyor"}.isdisjoint(names))
    for name in names:
        SHAPES[name](shop)
    return shop.text()


def mixed(seed, jobs=4, steps=3):
    """The text of a shop with a random few."""
    rng = random.Random(seed)
    objective = rng.sample(OBJECTIVES, rng.randint(0, 1))
    shapes = [rng.choice(FORMS), *objective, *rng.sample(EXTRAS, rng.randint(0, 3))]
    return shaped([shape.__name__ for shape in shapes], seed, jobs, steps)


def mixed_sequences(seed, jobs=4, steps=3):
    """The text of a shop with changeovers of some kind, and a random few other things."""
    rng = random.Random(seed)
    shapes = [rng.choice([plain, plain, lags]), *rng.sample(OBJECTIVES, rng.randint(0, 1))]
    shapes += [*rng.sample(SEQUENCES, rng.randint(0, 1)), *rng.sample(CHOICES, rng.randint(1, 2))]
    shapes += rng.sample([operators, stocks, calendars], rng.randint(0, 1))
    return shaped([shape.__name__ for shape in shapes], seed, jobs, steps)


def parallel_lines(seed, jobs=7, lines=2):
    """The text of a plant whose jobs each take one of its lines, under a random few rules."""
    rng = random.Random(seed)
    features = {x for x in _LINE_FEATURES if rng.random() < 0.35}
    table = [[rng.randint(0, 4) * (f != g) for g in range(3)] for f in range(3)]
    machine = [f"setup(f, g) = {table}[f][g]", f"setup_cost(f, g) = {table}[g][f]", "initial 1"]
    machine += [line for name, line in _LINE_FEATURES.items() if line and name in features]
    text = [f"resource line[1..{lines}] {{ {'; '.join(machine)} }}", f"horizon {20 * jobs}"]
    costs = [f"sum(line[k].setup_cost + line[k].busy for k in 1..{lines})"]
    if "cleanings" in features:
        text.append(f"stock fresh[1..{lines}] {{ initial 2; level 0..2 }}")
        body = "duration 2; uses line[k]; family 1; refills fresh[k]; optional"
        text.append(f"task clean[k in 1..{lines}, 1..{jobs // 2}] {{ {body} }}")
    for j in range(jobs):
        time, release = rng.randint(2, 6), rng.randint(0, 2 * jobs)
        use = "uses line[k]" + "; consumes 1 of fresh[k]" * ("cleanings" in features)
        body = [f"duration {time}..{time + 2 * ('batches' in features)}", f"release {release}"]
        body += [f"family {rng.randint(1, 3)}", f"mode k in 1..{lines} {{ {use} }}"]
        body += ["pauses"] * ({"breaks", "pauses"} <= features) + ["optional"] * (
            "prizes" in features
        )
        text.append(f"task job{j} {{ {'; '.join(body)} }}")
        end = f"(job{j}.end ?? 0)" if "prizes" in features else f"job{j}.end"
        costs += [f"max(0, {end} - {release + 9})"] * ("due" in features)
        costs += [f"overlap(job{j}, [(0, 12, 3), (20, 30, 2)])"] * ("tariff" in features)
        costs += [f"{rng.randint(3, 20)} * (not job{j}.present)"] * ("prizes" in features)
    if "loads" in features:
        load = " + ".join(f"{1 + j % 3} * holds(job{j}, line[k])" for j in range(jobs))
        text.append(f"for k in 1..{lines} {{ require {load} <= {2 * jobs // lines + 2} }}")
    costs += ["makespan"] * ("finish" in features)
    return "\n".join([*text, f"minimize {' + '.join(costs)}"])


_LINE_FEATURES = {
    "batches": "capacity 2; batches",
    "attached": "setup attached",
    "breaks": "capacity 0 during [(9, 12), (25, 27)]",
    "final": "final 2",
    **dict.fromkeys(["cleanings", "pauses", "prizes", "due", "tariff", "loads", "finish"]),
}


def shift_work(seed, jobs=6):
    """A shop with shifts, in which each feature of working time is present by chance."""
    rng = random.Random(seed)

    def maybe(line, chance=0.4):
        return line if rng.random() < chance else ""

    def block(*lines):
        return "{ " + "; ".join(filter(None, lines)) + " }"

    shifts = ["06:00 to 14:00", "06:00 to 14:00", "14:00 to 22:00", "10:00 to 18:00"]
    lines = ['clock 1 hour from "2026-03-02" to "2026-05-02"', "var extra[0..2]: bool"]
    for number, hours in enumerate(shifts):
        away = rng.randint(10, 80)
        lines.append(
            f"resource p{number} "
            + block(
                f'open "weekdays {hours}"',
                maybe(f"capacity 0 from {away} to {away + rng.randint(2, 30)}"),
                maybe(f"at most {rng.randint(20, 36)} per week"),
                maybe(f"at most {rng.randint(5, 7)} per day", 0.2),
                maybe(f"speed {rng.choice([0.8, 1.25])}", 0.15),
            )
        )
    for number in range(3):
        slow = 'speed 0.7 during every("daily 18:00 to 08:00")'
        closes = maybe('open "weekdays 06:00 to 22:00"')
        night = 22 + 24 * rng.randint(0, 2)
        overtime = maybe(f"capacity extra[{number}] from {night - 6} to {night + 12}")
        speed = maybe("speed 1.5", 0.2)
        lines.append(f"resource m{number} {block(closes, overtime, speed, maybe(slow))}")
    short = 'capacity 1.5 during every("Fri 00:00 to 24:00")'
    lines.append(f"resource crew {block('capacity 2.5', short)}")
    lines.append(f"stock steel {block('initial 3', 'receives 4.5 at 30', 'receives 99 at 60')}")
    for job in range(jobs):
        for step in range(3):
            team = ", ".join(f"p{x}" for x in sorted(rng.sample(range(4), rng.randint(2, 4))))
            kind = rng.choice(["pauses"] * 4 + ["pauses when short", "preemptive"])
            machines = rng.sample(range(3), 2)
            work = [f"duration {rng.randint(1, 7)}; uses m{x}" for x in machines]
            staff = maybe(f"; uses any of [{team}]", 0.7)
            modes = [f"mode way{n} {{ {x}{staff * (n or job % 2)} }}" for n, x in enumerate(work)]
            lines.append(
                f"task t{job}_{step} "
                + block(
                    kind,
                    "; ".join(modes) if rng.random() < 0.4 else work[0] + staff,
                    maybe(f"uses {rng.choice([0.5, 1, 2 if 'short' in kind else 1])} of crew"),
                    maybe("at most 3 per day", 0.6 * (kind == "preemptive")),
                    maybe('open "daily 08:00 to 20:00"', 0.15),
                    maybe("consumes 1.5 of steel", 0.7 * (step == 0)),
                )
            )
            lag = maybe(f" lag {rng.randint(1, 9)} on p{rng.randrange(4)}", 0.25)
            lines += [f"require t{job}_{step - 1} before t{job}_{step}{lag}"] * (step > 0)
    ends = " + ".join(f"t{job}_2.end" for job in range(jobs))
    return "\n".join([*lines, f"minimize {rng.choice(['makespan', ends])} + 3 * sum(extra)"]) + "\n"
