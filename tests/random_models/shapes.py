"""Shops and projects of any size, with the rules that real ones add to the textbook's."""

import random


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
SHAPES = {shape.__name__: shape for shape in FORMS + EXTRAS + OBJECTIVES}


def shaped(names, seed=0, jobs=4, steps=3):
    """The text of a shop with these shapes."""
    shop = Shop(seed, jobs, steps, is_flow="permutation" in names)
    for name in names:
        SHAPES[name](shop)
    return shop.text()


def mixed(seed, jobs=4, steps=3):
    """The text of a shop with a random few."""
    rng = random.Random(seed)
    objective = rng.sample(OBJECTIVES, rng.randint(0, 1))
    shapes = [rng.choice(FORMS), *objective, *rng.sample(EXTRAS, rng.randint(0, 3))]
    return shaped([shape.__name__ for shape in shapes], seed, jobs, steps)
