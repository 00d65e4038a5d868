"""Runs atheris, which `pip install ".[fuzz]"` brings."""

import argparse
import sys
import traceback
from importlib import import_module
from pathlib import Path
from random import Random

import atheris

with atheris.instrument_imports(include=["tickproof"]):
    from tests.fuzz import c_sources, invariants, mutate, whole

    # These are imported on first use, which would be too late for atheris.
    for late in ("api", "engine.smt.opinion", "syntax.recovery"):
        import_module(f"tickproof.{late}")
from tests.oracle.generate import PROFILES, generate
from tests.oracle.printer import to_text

TARGETS = {
    "front": (
        invariants.check_bytes,
        [None, None, mutate.scramble, mutate.scramble, mutate.vary, mutate.respace],
    ),
    "check": (whole.check_bytes, [mutate.vary] * 9 + [None]),
    "firmware": (c_sources.check_bytes, [c_sources.change] * 9 + [None]),
}


def main():
    parser = argparse.ArgumentParser(epilog="Other options, such as -max_total_time=600, go to libFuzzer.")
    parser.add_argument(
        "target", choices=TARGETS, help="the parser, compiler and formatter; the whole check; or C and C++"
    )
    parser.add_argument(
        "corpus", type=Path, help="a folder for the inputs that it keeps; seeded if it is new"
    )
    given, others = parser.parse_known_args()
    target, changes = TARGETS[given.target]
    if not given.corpus.exists():
        given.corpus.mkdir(parents=True)
        programs = [to_text(generate(profile, seed)) for profile in PROFILES for seed in range(3)]
        seeds = c_sources.samples() if given.target == "firmware" else mutate.samples() + programs
        for number, text in enumerate(seeds):
            (given.corpus / f"seed{number}").write_text(text, encoding="utf-8")

    def change(data, longest, seed):
        random = Random(seed)
        if how := random.choice(changes):
            return how(data.decode("utf-8", "ignore"), random).encode()[:longest]
        return atheris.Mutate(data, longest)

    faults = set()

    def run(data):
        """Keeps one input for each place that fails, and goes on."""
        try:
            target(data)
        except Exception as problem:
            frame = traceback.extract_tb(problem.__traceback__)[-1]
            fault = f"{given.corpus}-fault-{Path(frame.filename).stem}-{frame.lineno}"
            if fault not in faults:
                faults.add(fault)
                Path(fault).write_bytes(data)
                print(f"FAULT {fault}: {problem!r:.300}", file=sys.stderr, flush=True)

    options = ["-max_len=1500", "-timeout=20", f"-artifact_prefix={given.corpus}-", *others]
    atheris.Setup([sys.argv[0], str(given.corpus), *options], run, custom_mutator=change)
    atheris.Fuzz()


main()
