"""Seeded changes to a program's text, a word or a line at a time."""

import re
from pathlib import Path

from tickproof.syntax.lexer import CONTEXTUAL, KINDS

EXAMPLES = Path(__file__).parents[2] / "examples"
TOUR = Path(__file__).with_name("tour.tp")
FIRMWARE_TOUR = Path(__file__).with_name("firmware.tp")

_PIECE = re.compile(r"//@|@//|//[^\n]*|/\*.*?\*/|\w+|\s+|\.\.|[-+*/%<>=!&|]+|.", re.DOTALL)
_NUMBERS = [
    "0",
    "1",
    "2",
    "3",
    "7",
    "100",
    "-1",
    "1us",
    "1.5ms",
    "2s",
    "512Hz",
    "1h",
    "0.5f",
    "1UL",
    "4294967296",
    "9" * 30,
    "9" * 100,
]
_ODDITIES = ["\n", "\r", "\n\n", "\u00a0", "–", "é", "µs", "ms", "#", '"', "// c\n", "/* c */", "/* c\n */"]
_HABITS = ["and", "not", "after", "int", "while", "Sleep", "elif", "none", "true", "start", "end", "any", "k"]
_WORDS = [*KINDS, *sorted(CONTEXTUAL), *_NUMBERS, *_ODDITIES, *_HABITS]
_SIGNS = [
    ["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^"],
    ["<", "<=", "==", "!=", ">=", ">"],
    ["&&", "||", "=>"],
    ["=", "+=", "*=", "/=", "%=", "<<="],
]
_LINES = [
    "sleep(2);",
    "sleep(0..3);",
    "sleep(?);",
    "sleep_until(5);",
    "@1 skip;",
    "@1..2 x = x * x + f(&y);",
    "ensure x / y > 0;",
    "scheduler priority;",
    "bound 5;",
]
_HEADS = ["loop", "loop 0", "loop 2", "if (*)", "@1 if (x > 0)", "every 5", "every 4 jitter 1 times 2"]


def samples():
    return [
        path.read_text(encoding="utf-8") for path in (TOUR, FIRMWARE_TOUR, *sorted(EXAMPLES.glob("*.tp")))
    ]


def scramble(text, random):
    """Most often gives a syntax error."""
    pieces = _PIECE.findall(text) or [""]
    for _ in range(random.choice([1, 1, 2, 4])):
        place = random.randrange(len(pieces))
        word = random.choice(_WORDS)
        pieces[place] = random.choice(["", word, f"{pieces[place]} {word} ", random.choice(pieces)])
    return "".join(pieces)


def vary(text, random):
    """Most often gives another valid program."""
    if random.random() < 0.5:
        pieces = _PIECE.findall(text) or [""]
        place = random.choice([place for place, piece in enumerate(pieces) if not piece.isspace()] or [0])
        old = pieces[place]
        alike = [piece for piece in pieces if piece.isidentifier() and piece not in KINDS]
        kinds = [*_SIGNS, alike, [old, *_NUMBERS] if old[:1].isdigit() else []]
        pieces[place] = random.choice(next((kind for kind in kinds if old in kind), [old]))
        return "".join(pieces)
    lines = text.split("\n")
    place = random.randrange(len(lines))
    line, other = lines[place], random.choice([*lines, *_LINES])
    wrapped = f"{random.choice(_HEADS)} {{\n{line}\n}}"
    lines[place] = random.choice(["", f"{line}\n{other}", f"{line}\n{random.choice(_LINES)}", wrapped])
    return "\n".join(lines)


def respace(text, random):
    """The same program, with other white space and more comments."""
    pieces = []
    in_annotation = False
    for piece in _PIECE.findall(text):
        in_annotation = piece == "//@" or (in_annotation and piece != "@//")
        pieces.append(piece)
        loose = piece.isspace() or piece in ("(", ")", "[", "]", "{", "}", ";", ",", ":", "//@", "@", "..")
        if loose and random.random() < 0.3:
            gaps = [" ", "\t", " /* a */ "]
            if not in_annotation:
                gaps += ["\n", "\n\n\n", " // b \n", "\n// c\n", "\n/* d\n  e */", "\n\n /* f */\n", "\r\n"]
            pieces += random.choices(gaps, k=random.randint(1, 2))
    return "".join(pieces)
