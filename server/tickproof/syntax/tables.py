"""The LALR tables that Lark makes of the grammar, as plain data.

Importing Lark and making them would be much of a short run. So they are kept as JSON beside this module's
bytecode, where only those who could change the code itself can change them.
"""

import contextlib
import json
import os
import sys
from typing import NamedTuple

END = "$END"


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


def load_tables(cache: str | None) -> Tables:
    grammar = read_grammar()
    if cache is None:
        return make_tables(grammar)
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError), open(cache, encoding="utf-8") as file:
        kept = json.load(file)
        if kept["grammar"] == grammar:
            return Tables(**kept["tables"])
    tables = make_tables(grammar)
    draft = f"{cache}.{os.getpid()}"
    with contextlib.suppress(OSError):
        os.makedirs(os.path.dirname(cache), exist_ok=True)
        with open(draft, "w", encoding="utf-8") as file:
            json.dump({"grammar": grammar, "tables": tables._asdict()}, file, separators=(",", ":"))
        os.replace(draft, cache)
    return tables


def cache_path() -> str | None:
    """In the folder that Python keeps for this module's bytecode, if it keeps one."""
    bytecode = sys.modules[__name__].__spec__
    if bytecode is None or bytecode.cached is None:
        return None
    return os.path.join(os.path.dirname(bytecode.cached), "tp.lark.json")
