"""What the fuzzer calls: each parser, and the compiler behind it, on one text."""

import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from csl.compiler.planning.pddl import ground_pddl
from csl.data.files import INSTANCE_FORMATS
from csl.data.pddl.reader import read_pddl
from csl.dsl.checked import check
from csl.dsl.includes import library_source
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.limits import Deadline, OutOfTime
from csl.model.text import source_of
from csl.solving.guards import cut_off
from csl.solving.loading import LoadedModel, load_text
from csl.solving.optimising.compiled import Compiled
from csl.solving.options import Options

TESTS = Path(__file__).parent.parent
LIBRARIES = {kind: check(*library_source(x.library)) for kind, x in INSTANCE_FORMATS.items()}
BETWEEN = "\n====\n"


@contextmanager
def briefly():
    deadline = Deadline(0.2)
    try:
        with suppress(OutOfTime), cut_off(deadline):
            yield deadline
    except ModelError as error:
        str(error)


def model(text):
    # A mutated include could name any file of the machine.
    if not any("/" in rest.partition("\n")[0] for rest in text.split("include")[1:]):
        with briefly() as deadline:
            flat = load_text(text).ground([], Diagnostics(), deadline)
            Compiled(flat, deadline).prepare(Options())


def pddl(text):
    with briefly() as deadline:
        problem = read_pddl([source_of("a.pddl", part) for part in text.split(BETWEEN)])
        Compiled(ground_pddl(problem, deadline), deadline).prepare(Options())


def instance(text):
    kind, _, content = text.partition(BETWEEN)
    if kind in INSTANCE_FORMATS:
        with briefly() as deadline:
            data = INSTANCE_FORMATS[kind].read(source_of("a", content))
            LoadedModel(LIBRARIES[kind], data).ground([], Diagnostics(), deadline)


TARGETS = {"model": model, "pddl": pddl, "instance": instance}


def seeds_for(name):
    sys.path.append(str(TESTS))
    import helpers
    import test_data
    import test_maintenance
    import test_pddl
    from random_models.domains import RandomPddl

    from csl.generators import maintenance

    if name == "model":
        folders = (TESTS.parent / "examples", TESTS.parent / "csl" / "stdlib")
        return [path.read_text() for folder in folders for path in folder.rglob("*.csl")]
    if name == "pddl":
        pairs = [(test_pddl.DOMAIN, test_pddl.PROBLEM), *(RandomPddl(n).texts() for n in range(9))]
        return [BETWEEN.join(pair) for pair in pairs]
    scheme = maintenance.read_scheme(source_of("a", test_maintenance.SCHEME))
    texts = {
        "jss": helpers.job_shop(2, 2),
        "fjs": helpers.job_shop(2, 2, choices=2),
        "rcp": helpers.project(4),
        "mm": test_data.PSPLIB,
        "sch": test_data.PROGEN.format(2),
        "def": maintenance.definition_text(scheme, 0),
    }
    return [kind + BETWEEN + text for kind, text in texts.items()]
