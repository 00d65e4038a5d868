import json
from itertools import pairwise
from random import Random

import lark
import pytest

from tests.fuzz import mutate
from tests.syntax.texts import program_of
from tickproof.syntax.lexer import CONTEXTUAL, RESERVED
from tickproof.syntax.parser import parse
from tickproof.syntax.tables import load_tables, make_tables, read_grammar


def test_grammar_has_no_conflict_and_no_colliding_terminals():
    parser = lark.Lark(read_grammar(), parser="lalr", lexer="basic", strict=True)
    words = {each.pattern.value for each in parser.terminals if each.pattern.value.isidentifier()}
    assert words == RESERVED | CONTEXTUAL


def test_lark_itself_accepts_the_same_texts():
    parser = lark.Lark(read_grammar(), parser="lalr", lexer="basic")
    tour = mutate.TOUR.read_text(encoding="utf-8")
    verdicts = []
    for seed in range(150):
        text = mutate.scramble(tour, Random(seed))
        parsed = parse(text)
        # Lark's lexer reserves every keyword, and knows nothing of units or of one line for an annotation.
        if any(
            token.kind == "NAME" and token.text in CONTEXTUAL
            for before, token in pairwise(parsed.tokens)
            if before.text != "scheduler"
        ):
            continue
        if any(token.kind == "CAST" for token in parsed.tokens):
            continue
        if any(each.code in ("bad-number", "unclosed-annotation") for each in parsed.errors):
            continue
        try:
            parser.parse(text.replace("scheduler priority", "scheduler any"))
            verdicts.append(True)
        except lark.UnexpectedInput:
            verdicts.append(False)
        assert verdicts[-1] == (not parsed.errors), text
    assert verdicts.count(True) > 10 and verdicts.count(False) > 10


def test_reserved_words_are_those_of_the_manual():
    assert (
        " ".join(sorted(RESERVED))
        == "assert before const else ensure every if loop skip sleep sleep_until thread var"
    )


@pytest.mark.parametrize(
    "word", [*sorted(CONTEXTUAL), "start", "end", "none", "any", "ms", "s", "and", "int"]
)
def test_other_words_are_good_names(word):
    program = program_of(
        f"var {word} = 0; allow conflict {word};"
        f"thread {word} {{ {word}: @1 {word} = {word} + 1; z: @2 {word}++; }}"
        f"assert {word}: {word} before {word}.z && start({word}) < end({word});"
    )
    assert program.threads[0].body[0].writes == {word}
    assert program.assertions[0].name == word


def test_clause_words_are_good_constants():
    every = (
        program_of(
            "const offset = 2; const times = 3; const priority = 4; scheduler priority;"
            "thread t priority priority { every times offset offset times times { @1 skip; } }"
        )
        .threads[0]
        .body[0]
    )
    assert (every.period, every.offset, every.count) == (3, 2, 3)


def test_a_keyword_does_not_run_into_a_name():
    assert parse("threadfoo {}").errors


@pytest.mark.parametrize("content", ["", "{", "[]", '{"key": "another", "tables": {}}', "another format"])
def test_tables_are_made_anew_if_those_kept_are_of_no_use(tmp_path, content, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    kept = tmp_path / "tables.json"
    empty = {"moves": [], "rules": [], "start": 0, "accept": 0}
    other_format = json.dumps({"key": [read_grammar(), 0], "tables": empty})
    kept.write_text(other_format if content == "another format" else content)
    assert len(load_tables(str(kept)).moves) == len(make_tables(read_grammar()).moves)
    assert json.loads(kept.read_text())["tables"]["moves"]


def test_no_tables_are_written_where_no_bytecode_may_be(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    assert load_tables(str(tmp_path / "tables.json")).rules and not list(tmp_path.iterdir())


def test_tables_need_no_place_to_be_kept(tmp_path):
    (tmp_path / "file").touch()
    assert load_tables(str(tmp_path / "file" / "tables.json")).rules
