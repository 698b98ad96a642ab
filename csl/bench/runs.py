"""Which runs a benchmark consists of."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import NamedTuple

from csl.data.files import INSTANCE_FORMATS, extension_of, files_in, split_argument
from csl.dsl.includes import STDLIB
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.text import read_bytes, reading
from csl.solving.comparison import contenders_for
from csl.solving.loading import load_file
from csl.solving.options import Options

_MOST_RUNS = 1_000_000


class Instance(NamedTuple):
    """A model and its data. `files` holds them by path from here, to be run where they are not."""

    name: str
    words: list[str]
    files: dict[str, bytes]
    digest: str


class Run(NamedTuple):
    """`key` changes with the files' contents and any option, so that no stale result is reused."""

    key: str
    instance: Instance
    scenario: dict[str, str]
    contender: str
    seed: int
    flags: list[str]


def instances_in(
    files: Sequence[str], each: Sequence[str], code_page: str | None
) -> list[Instance]:
    first, *rest = files
    kinds = [extension_of(Path(file)) for file in files]
    if (not each and all(kind == "csl" for kind in kinds)) or kinds[0] in INSTANCE_FORMATS:
        return [_instance(file, [file], code_page) for file in [*files, *each]]
    own = [file for file in rest if extension_of(Path(file)) in ("pddl", *INSTANCE_FORMATS)]
    shared = [first, *(file for file in rest if file not in own)]
    return [_instance(file, [*shared, file], code_page) for file in [*own, *each]] or [
        _instance(first, shared, code_page)
    ]


def _instance(name: str, words: list[str], code_page: str | None) -> Instance:
    paths, local = [Path(words[0])], [os.path.relpath(words[0])]
    if extension_of(paths[0]) == "csl":
        with reading(code_page, Diagnostics()) as read:
            load_file(paths[0])
        paths = [path for path in read.paths if path.parent != STDLIB]
    for word in words[1:]:
        table, path = split_argument(word)
        paths += files_in(path) if path.is_dir() else [path]
        local.append(f"{table}={os.path.relpath(path)}" if table else os.path.relpath(path))
    files = {os.path.relpath(path): read_bytes(path) for path in paths}
    digest = hashlib.sha256(repr((local, list(map(len, files.values())))).encode())
    for content in files.values():
        digest.update(content)
    return Instance(name, local, files, digest.hexdigest())


def swept(text: str) -> list[str]:
    """The values of `1,2,5` or `1..4`. A JSON list, object or string is one value."""
    if text.lstrip().startswith(("[", "{", '"')):
        return [text]
    values: list[str] = []
    for part in map(str.strip, text.split(",")):
        ends = re.fullmatch(r"(-?[0-9]{1,18})\.\.(-?[0-9]{1,18})", part)
        numbers = range(int(ends[1]), int(ends[2]) + 1) if ends else None
        if numbers is not None and not 0 < len(numbers) <= _MOST_RUNS:
            raise ModelError(f"the range {part} must have from 1 to {_MOST_RUNS:,} values")
        values += map(str, numbers or [part])
    return values


def contender_flags(
    backends: Sequence[str], algorithms: Sequence[str], encodings: Sequence[str]
) -> dict[str, list[str]]:
    flags = {}
    backends = backends or (() if algorithms else ["auto"])
    for options in contenders_for(Options(), backends, algorithms, encodings):
        options.validate()
        chosen = {name: getattr(options, name) for name in ("backend", "algorithm", "encoding")}
        flags[options.label] = [f"--{name}={value}" for name, value in chosen.items() if value]
    return flags


def plan_runs(
    instances: list[Instance],
    definitions: Sequence[str],
    contenders: dict[str, list[str]],
    seeds: Sequence[str],
    flags: list[str],
) -> list[Run]:
    """Contenders take turns on each instance, so that they meet the machine in the same state."""
    sweeps: dict[str, list[str]] = {}
    for definition in definitions:
        name, equals, text = definition.partition("=")
        if not equals:
            raise ModelError(f"-D {definition} has no value", None, "write it as in -D crew=2,3,5")
        sweeps.setdefault(name.strip(), []).extend(swept(text))
    if not all(seed.isdecimal() and len(seed) < 10 for seed in seeds):
        raise ModelError("seeds are whole numbers", None, "write them as in --seeds 1..5")
    if prod(map(len, (instances, contenders, seeds, *sweeps.values()))) > _MOST_RUNS:
        raise ModelError(f"this makes more than {_MOST_RUNS:,} runs", None, "sweep fewer values")
    runs = {}
    for instance, values, seed, name in product(
        instances, product(*sweeps.values()), seeds, contenders
    ):
        scenario = dict(zip(sweeps, values, strict=True))
        own = [f"-D{param}={value}" for param, value in scenario.items()]
        own += [*contenders[name], f"--seed={seed}", *flags]
        key = hashlib.sha256(repr((instance.digest, sorted(own))).encode()).hexdigest()[:20]
        runs[key] = Run(key, instance, scenario, name, int(seed), own)
    return list(runs.values())
