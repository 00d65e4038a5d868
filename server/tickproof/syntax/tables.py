"""The LALR tables that Lark makes of the grammar, as plain data.

Importing Lark and making them would be much of a short run. So a wheel holds them as JSON, and a checkout
keeps them beside this module's bytecode, where only those who could change the code itself can change them.
The wheel's build runs this file alone: it imports nothing of the package.
"""

import contextlib
import json
import os
import sys
import zlib
from typing import NamedTuple

END = "$END"
FILE_NAME = "tp.lark.json"


class Tables(NamedTuple):
    moves: list[dict[str, int]]  # by state and symbol: the next state, or ~n to reduce by rule n
    rules: list[tuple[str, int, str | None]]  # each one's name, length and alias
    start: int
    accept: int


def read_grammar() -> str:
    here = os.path.dirname(os.path.realpath(__file__))
    path = os.path.join(here, "tp.lark")
    if not os.path.exists(path):  # a checkout, not a wheel
        path = os.path.join(here, "..", "..", "..", "grammar", "tp.lark")
    with open(path, encoding="utf-8") as file:
        return file.read()


def make_tables(grammar: str) -> Tables:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    parser = Lark(grammar, parser="lalr", lexer="basic")
    kinds = {token.name: token.pattern.value for token in parser.terminals if token.pattern.type == "str"}
    numbers = {rule: number for number, rule in enumerate(parser.rules)}
    table = parser.parse_interactive("").parser_state.parse_conf
    moves = [
        {
            str(kinds.get(symbol, symbol) if symbol.isupper() else f"<{symbol}>"): (
                target if action is Shift else ~numbers[target]
            )
            for symbol, (action, target) in table.states[state].items()
        }
        for state in range(len(table.states))
    ]
    rules = [(f"<{rule.origin.name}>", len(rule.expansion), rule.alias) for rule in parser.rules]
    return Tables(moves, rules, table.start_state, table.end_state)


def load_tables(path: str | None) -> Tables:
    if path is None:
        return make_tables(read_grammar())
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError), open(path, encoding="utf-8") as file:
        kept = json.load(file)
        if kept["key"] == _key():
            return Tables(**kept["tables"])
    tables = make_tables(read_grammar())
    if not sys.dont_write_bytecode:
        with contextlib.suppress(OSError):
            save_tables(tables, path)
    return tables


def save_tables(tables: Tables, path: str) -> None:
    draft = f"{path}.{os.getpid()}"
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(draft, "w", encoding="utf-8") as file:
        json.dump({"key": _key(), "tables": tables._asdict()}, file, separators=(",", ":"))
    os.replace(draft, path)


def cache_path() -> str | None:
    """The wheel's own file, or else one in the folder that Python keeps for this module's bytecode."""
    shipped = os.path.join(os.path.dirname(__file__), FILE_NAME)
    if os.path.exists(shipped):
        return shipped
    bytecode = sys.modules[__name__].__spec__
    if bytecode is None or bytecode.cached is None:
        return None
    return os.path.join(os.path.dirname(bytecode.cached), FILE_NAME)


def _key() -> list[object]:
    """The tables depend on the grammar, and their format on this module."""
    with open(__file__, "rb") as source:
        return [read_grammar(), zlib.crc32(source.read())]
