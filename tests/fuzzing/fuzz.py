"""Fuzzes one of our parsers with atheris: python tests/fuzzing/fuzz.py TARGET [libFuzzer flags].

Anything but a ModelError is a finding, and is saved in the current folder.
"""

import hashlib
import sys
import tempfile
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["csl"]):
    import targets

from csl.solving.room import room_to_compile


def main():
    name, *flags = sys.argv[1:]
    corpus = Path(tempfile.mkdtemp())
    for number, seed in enumerate(targets.seeds_for(name)):
        (corpus / str(number)).write_text(seed)
    places = set()

    def try_one(content):
        try:
            with room_to_compile():
                targets.TARGETS[name](content.decode(errors="replace"))
        except Exception as error:
            # Going on past a finding lets one run find many.
            place = traceback.extract_tb(error.__traceback__)[-1][:2]
            if place not in places:
                places.add(place)
                path = Path(f"{name}-{hashlib.sha1(content).hexdigest()[:8]}.txt")
                path.write_bytes(content)
                print(f"FOUND {path}: {error!r:.200} at {place}", flush=True)

    atheris.Setup([sys.argv[0], str(corpus), "-max_len=3000", "-timeout=20", *flags], try_one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
