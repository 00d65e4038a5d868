"""C and C++ for the fuzzer: what it starts from, how it changes them, and what must hold."""

import json
import re

import tickproof
from tests.firmware import support
from tests.firmware.reading import beside_a_handler, test_c, test_cpp, test_sources, test_systems
from tickproof.render import sarif

SECONDS = 0.5
_PIECE = re.compile(r"//@|@//|\w+|\s+|->|::|\+\+|.", re.S)
_LINES = [
    "\n#if A\n",
    "\n#else\n",
    "\n#endif\n",
    "\n#define count(...) __VA_ARGS__\n",
    "\n#define f f f\n",
    '\n#include "main.c"\n',
    "\n//@ 1ms..2ms @//\n",
    "\n//@ a: 1us @//\n",
    "\n//@ sporadic 1ms @//\n",
    "\n//@ assert a before b; @//\n",
    "\n//@ allow race n; @//\n",
]
_ODDITIES = [
    "-1",
    "0",
    "0xffffffff",
    "9" * 30,
    "1e9",
    "'",
    '"',
    "\\",
    "é",
    "\x1b",
    "...",
    "()",
    "{}",
    "[]",
    "<>",
]


def samples():
    """The programs of the reader's own tests. C++ starts with `//`."""
    head, tail = beside_a_handler.HEAD, beside_a_handler.TAIL.format(handler="count++")
    bodies = [
        *test_c.RACY.values(),
        *test_c.CLEAN.values(),
        *(f"\n{each}\n" for each in test_sources.MACROS.values()),
    ]
    texts = [head + beside_a_handler.with_step(each) + tail for each in bodies]
    texts += [
        f"//\n{head}{declared}\nvoid step() {{ {step} }}{tail}" for declared, step in test_cpp.RACY.values()
    ]
    texts += [("//\n" * ("loop(" in source)) + source for source, _, _ in test_systems.MADE.values()]
    for system, made, first, second in (*test_systems.GUARDS.values(), *test_systems.EVENTS.values()):
        texts.append(test_systems.two_tasks(system, made, f"{first} n++; {second}", f"{first} n++; {second}"))
    return texts


_SAMPLES = samples()


def change(text, random):
    """Words are dropped, swapped, or taken from another program."""
    pieces = _PIECE.findall(text) or [""]
    for _ in range(random.choice([1, 1, 2, 4])):
        place, other = random.randrange(len(pieces)), _PIECE.findall(random.choice(_SAMPLES))
        start = random.randrange(len(other))
        graft = "".join(other[start : start + random.choice([1, 3, 10, 30])])
        words = [each for each in pieces if each.isidentifier()] or [""]
        added = random.choice([graft, graft, random.choice(_LINES), random.choice(_ODDITIES)])
        pieces[place] = random.choice(
            ["", random.choice(words), random.choice(words), added, pieces[place] + added]
        )
    return "".join(pieces)


def check_bytes(data):
    """Any source gets an answer that every format can show, and no proof beside code that was not read."""
    result = support.check(
        {"main.cpp" if data.startswith(b"//") else "main.c": data}, timeout=SECONDS, quick=True
    )
    assert (result.document.program is None) == bool(result.errors)
    if result.errors and result.draft:
        assert b"//@" in data, "only an annotation can make a draft invalid"
    assert "\x1b" not in tickproof.to_text(result.report)
    json.dumps([result.data, sarif.results(result.report)], allow_nan=False)
    if not result.errors and any(hides for _, _, hides in result.gaps):
        assert result.race_search == "unknown"
    return result
