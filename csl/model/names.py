"""Printed names, such as `work[WO1,10]`, and their parts."""

from __future__ import annotations

import json
import re

KEY = re.compile(r'"(?:[^"\\]|\\.)*"|[^,]+')  # one of those in a printed name


def split_name(name: str) -> tuple[str, tuple[str, ...]]:
    """The array and the keys. A single thing has no keys."""
    array, _, keys = name.partition("[")
    parts = KEY.findall(keys[:-1]) if '"' in keys else keys[:-1].split(",") if keys else ()
    return array, tuple([json.loads(x) if x.startswith('"') else x for x in parts])
