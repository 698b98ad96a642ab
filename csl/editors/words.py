"""The language's words, with the line that hover shows for each."""

STATEMENTS = {
    "enum": "`enum Colour = {red, green}` introduces the names as members.",
    "set": "`set Week = 1..12` is an ordered set. With no value, its members come from data.",
    "table": "`table Job(name key, hours: int)` is a set of rows with typed columns.",
    "param": "`param n: int = 8` is data, with a default.",
    "var": "`var x: 0..9` is a decision. With `0..9 step 0.1` it is a decimal.",
    "let": "`let total = ...` names an expression.",
    "def": "`def apart(a, b) = ...` is a pure function.",
    "cost": "`cost late[j in Job] = ...` is reported with the solution. In an action, its price.",
    "task": "`task name[...] { ... }` occupies a span of time.",
    "resource": "`resource name[...] { ... }` is held by tasks, up to its capacity.",
    "stock": "`stock name { ... }` is consumed and produced by tasks.",
    "extend": "`extend task name[...] { ... }` adds lines to what is declared elsewhere.",
    "include": '`include "scheduling"` reads a library, and `include "./plant.csl"` a file.',
    "require": '`require "label": condition` must hold.',
    "prefer": "`prefer condition weight 5` should hold. `penalty` sums the broken weights.",
    "bound": "`bound late <= 4` limits a cost, or each element of an array.",
    "minimize": "`minimize e` is an objective. Several are lexicographic.",
    "maximize": "`maximize e` is an objective. Several are lexicographic.",
    "horizon": "`horizon 100` makes every task end by 100.",
    "clock": '`clock 15 minutes from "2026-03-02 06:00"` ties times to the calendar.',
    "state": "`state at: Place = home` is changed by actions.",
    "action": "`action move(a in Place) { ... }` is a step that a plan may take.",
    "goal": "`goal condition` must hold at the end of the plan.",
    "for": "`for j in Job where ... { ... }` repeats statements or lines.",
}
LINES = {
    "task": {
        "duration": "`duration 3`, or `duration 2..5` or `duration 2..` to leave it free. "
        "`duration 5 varies 4..9` is planned as 5, and may turn out otherwise.",
        "window": "`window 4 to 20`: it starts at 4 or later and ends by 20. "
        "`window spans` gives one for each (from, to) of a list.",
        "open": '`open "weekends"`: its own hours, on top of those of its resources.',
        "at most": "`at most hours(3) per day` limits its working time in each period.",
        "release": "`release 4`: it starts at 4 or later.",
        "deadline": "`deadline 20`: it ends by 20.",
        "uses": "`uses saw`, `uses 2 of crew`, `uses one of [a, b]` or `uses 2 out of [a, b, c]`. "
        "With `uses any of [a, b]`, it may pass from one to another as they open and close.",
        "mode": "`mode fast { ... }`: exactly one mode is chosen.",
        "optional": "`optional`, or `optional when c`: it may be absent.",
        "spans": "`spans [a, b]`: it runs from the first start to the last end of those present.",
        "family": "`family e` is its class for setup times.",
        "consumes": "`consumes 3 of steel`, at its start.",
        "produces": "`produces 2 of parts`, at its end.",
        "refills": "`refills tank` raises it to the top of its level, at the task's end.",
        "pauses": "Work stops while a resource that it uses is closed, and resumes after. "
        "With `pauses when short`, also while one has less than the task needs.",
        "preemptive": "It may be split into pieces at any whole time.",
        "piece": "`piece 2..4`: it may be split into pieces of such lengths.",
    },
    "resource": {
        "capacity": "`capacity 3`, or `capacity 0 from 10 to 20` for a span.",
        "open": '`open "weekdays 06:00 to 22:00" except Holiday` closes it at other times.',
        "speed": "`speed 1.25`, or `speed 0.7 during nights`: the work done in a unit of time.",
        "at most": "`at most hours(38) per week` limits its working time in each period.",
        "setup": "`setup(f, g) = e` is the least gap from a task of family f to the next, of g. "
        "`setup uses fitter` and `setup attached` make each changeover a piece of work.",
        "setup_cost": "`setup_cost(f, g) = e` is the price of a changeover from family f to g.",
        "initial": '`initial "white"` is its family at time 0.',
        "final": '`final "white"` adds a changeover after its last task.',
        "batches": "Tasks that overlap on it have one family, and start and end together.",
        "one family": "Tasks that overlap on it have one family.",
    },
    "stock": {
        "initial": "`initial 10` is its level at the start.",
        "level": "`level 0..100` is the range that it must stay in.",
        "receives": "`receives 4 at 30` changes its level at a constant time.",
    },
    "action": {
        "pre": "`pre condition` must hold before the action.",
        "effect": "`effect s = e`, or `effect s = e when c`, changes a state.",
        "cost": STATEMENTS["cost"],
        "duration": "`duration 3` makes the plan timed. The effects take place at the end.",
    },
}
LINES["action"] |= {x: LINES["task"][x] for x in ("uses", "window", "release", "deadline")}
FUNCTIONS = {
    "previous": "`previous(t, line)` is the task just before t. It reads like an optional task.",
    "next": "`next(t, line)` is the task just after t. It reads like an optional task.",
    "same_order": "`same_order(a, b)`: two lists of tasks start in the same order.",
    "holds": "`holds(t, truck)` is the amount of the resource that the task holds.",
    "overlap": "`overlap(t, spans)` is the time that t works in the spans, or beside another task.",
    "every": '`every("weekdays 08:00 to 20:00")` is a list of spans.',
    "working": "`working(site, a, b)` is the time for which the resource is open from a to b.",
    "level": "`level(steel, t)` is the stock's level once the changes at time t are made.",
    "load": "`load(crew, t)` is the amount held of the resource in the unit that starts at t.",
    "weekday": "`weekday(t)` is 1 for a Monday and 7 for a Sunday.",
    "month": "`month(t)` is 1 for January and 12 for December.",
    "time_of_day": "`time_of_day(t)` is the time since midnight, in the clock's units.",
    "cyclic": "`cyclic(xs)` makes a list wrap round, for `longest_run` and `shortest_run`.",
    "longest_run": "`longest_run(xs)` is the most conditions in a row that hold.",
    "shortest_run": "`shortest_run(xs)` is the shortest such row that touches neither end.",
    "given": "`given(j.due)` is whether a cell that may be empty has a value.",
    "round": "`round(e)` is the nearest integer. A half goes away from zero.",
}
OPERATORS = (
    *("if", "then", "else", "and", "or", "not", "in", "where", "div", "mod"),
    *("before", "starts_before", "lag"),
)
CONNECTIVES = (
    "to",
    "from",
    "of",
    "one",
    "out",
    "attached",
    "when",
    "during",
    "except",
    "weight",
    "varies",
    "step",
    "key",
    "zone",
    "per",
)
# These are common names too, so they are keywords only where their patterns match.
MODIFIERS = {
    **{word: f"{word}(?= of)" for word in ("list", "days", "any")},
    **{word: f"(?<=per ){word}" for word in ("day", "week", "month")},
    "at": 'at(?= ")',
    "short": "(?<=when )short",
    "on": r"(?<=[\w)\]] )on(?= \w)",
}
