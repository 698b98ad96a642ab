"""The implied rows over a project's modes: they cut off no optimum, and they close proofs."""

import random

import in_process
import pytest
from helpers import optimum, solve

from csl.backends import registry

pytestmark = pytest.mark.engine


@pytest.fixture(autouse=True)
def without_child_processes(monkeypatch):
    monkeypatch.setattr(registry, "start", in_process.start)


def multi_mode_project(seed, unit=1):
    """Seven tasks with a random mix of what the rows must allow for. Times count in `unit`."""
    rng = random.Random(seed)

    def maybe(text, chance=0.2):
        return text if rng.random() < chance else ""

    sizes = [rng.randint(4, 12) for _ in range(2)]
    dip = maybe(f"capacity 3 from {4 * unit} to {7 * unit}")
    lines = [
        f"resource crew0 {{ capacity {sizes[0]}; {dip} }}",
        f"resource crew1 {{ capacity {sizes[1]} }}",
        *(f"stock budget{b} {{ initial {rng.randint(12, 22)} }}" for b in range(2)),
    ]

    def uses():
        return "; ".join(
            maybe(f"uses {rng.randint(1, size)} of crew{c}", 0.8) for c, size in enumerate(sizes)
        )

    for n in range(7):
        shared = maybe(uses())
        if rng.random() < 0.15:
            body = f"duration {unit}..{3 * unit}; {uses()}; {maybe('produces 3 of budget0')}"
        else:
            body = shared + "".join(
                f"\nmode m{m} {{ duration {rng.randint(0, 7) * unit}; {'' if shared else uses()}; "
                + "; ".join(f"consumes {rng.randint(0, 5)} of budget{b}" for b in range(2))
                + " }"
                for m in range(rng.randint(1, 4))
            )
        is_optional = n > 4 and rng.random() < 0.3
        lines.append(f"task t{n} {{ {'optional; ' * is_optional}{body} }}")
        lines.append(maybe(f"require t{n}.start >= {rng.randint(1, 6) * unit}") * (not is_optional))
        for earlier in range(min(n, 5)):
            lines.append(maybe(f"require t{earlier} before t{n}"))
            lag = f"require t{n}.start <= t{earlier}.start + {rng.randint(0, 9) * unit}"
            lines.append(maybe(lag, 0.04) * (not is_optional))
    others = [f"makespan - {5 * unit}", "t4.end", f"max(t3.end + {2 * unit}, t4.start)"]
    goal = rng.choice(["makespan"] * 4 + others)
    return "\n".join([*lines, f"minimize {goal}"])


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("unit", [1, pytest.param(10**8, marks=pytest.mark.long)])
def test_multi_mode_projects_agree_with_cpsat(seed, unit):
    """A finer clock only scales the optimum, and brings the rows closer to overflowing."""
    expected = solve(multi_mode_project(seed), backend="cpsat")
    assert expected.status in ("optimal", "infeasible")
    result = solve(multi_mode_project(seed, unit))
    assert result.status == expected.status
    assert result.objective == (expected.objective and expected.objective * unit)


@pytest.mark.parametrize("at_once", [1, 2])
def test_a_budget_forces_slow_modes(at_once):
    """The crew runs so many tasks at once, with room to spare. The cash pays for 10 quick ones."""
    text = f"""
        resource crew {{ capacity {7 * at_once + 3} }}
        stock cash {{ initial 10 }}
        task work[1..30] {{
          mode quick {{ duration 2; uses 7 of crew; consumes 1 of cash }}
          mode slow {{ duration 3; uses 6 of crew }}
        }}
        minimize makespan
    """
    assert optimum(text) == (10 * 2 + 20 * 3) // at_once
