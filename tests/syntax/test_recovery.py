import pytest

from tests.fuzz import mutate
from tests.syntax.texts import after_thread, fixed, in_thread, marked, only_diagnostic
from tickproof.model.compile import compile_text
from tickproof.syntax.lines import Lines
from tickproof.syntax.parser import parse

MANY_ERRORS = """\
const N = 4
const M = ;
thread t1 {
  first: @1 x = (1 + 2;
  second: @2 y = x ] 3 ];
  third: z = y;
  sleep(2 ms);
  loop for ever {
    inner: @3..1 w = 1;
  }
thread t2 {
  other: @M x = 0;
}
assert first before secnd;
assert inner[2] before other and third before other;
"""


def test_one_file_shows_all_its_errors_and_no_others():
    lines = Lines(MANY_ERRORS)
    found = [
        (lines.position(each.span.start)[0] + 1, each.code) for each in compile_text(MANY_ERRORS).diagnostics
    ]
    assert found == [
        (1, "syntax"),
        (2, "syntax"),
        (3, "unclosed-brace"),
        (4, "syntax"),
        (5, "syntax"),
        (6, "no-annotation"),
        (7, "near-miss"),
        (8, "syntax"),
        (9, "empty-range"),
        (14, "unknown-label"),
        (15, "near-miss"),
    ]


def test_symbols_cover_a_file_with_errors():
    symbols = {(each.kind, each.name): each for each in compile_text(MANY_ERRORS).symbols}
    assert symbols["constant", "N"].value == 4
    assert [each.role for each in symbols["label", "inner"].occurrences] == ["definition", "read"]
    # The `x` in the statement that could not be read is among them, so that a rename finds it.
    assert [MANY_ERRORS[slice(*each.span)] for each in symbols["variable", "x"].occurrences] == ["x"] * 3


@pytest.mark.parametrize(
    ("statement", "place", "message"),
    [
        ("sleep(2)", ")", "expected `;` after `)`"),
        ("sleep(2;", "2", "expected `)` after `2`"),
        ("sleep();", "(", "expected a time after `(`"),
        ("sleep(2));", ")", "this `)` closes nothing"),
        ("@1 x =\n  b: @1 y = 2;", "=", "expected a value after `=`"),
        ("a @1 x = 1;", "a", "expected `:` after `a`"),
        ("a:", ":", "expected a statement after `:`"),
        ("a: @1", "1", "expected code after `1`"),
        ("@ x = 1;", "@", "expected a time after `@`"),
        ("@1 x;", "x", "`x` does not begin a statement here"),
        ("@1 x = {1, 2};", "{", "expected a value, not `{`"),
        ("@1 x = 1 $ 2;", "$", "`$` has no meaning here"),
        ("@1 if (1 2) @1 skip; else { @1 skip; }", "2", "expected an operator or `)`, not `2`"),
        ("if (*) { @1 skip; else { @1 skip; }", ";", "expected `}` after `;`"),
        ("@1 loop = 1;", "loop", "`loop` is a reserved word, so it cannot be a name"),
        ("loop 2 {};", ";", "a `}` has no `;` after it"),
        ("else { @1 skip; }", "else", "this `else` follows no `if`"),
        ("for (i = 0; i < 3; i++) { @1 x = i; }", "for", "there is no `for`"),
        (
            "every 9 gap 2 { @1 skip; }",
            "gap",
            "expected `offset`, `jitter`, `deadline`, `times`, `late` or `{`, not `gap`",
        ),
        ("assert a before b;", "assert", "`assert` belongs at the top level, outside every thread"),
        ("bound 3;", "bound", "`bound` belongs at the top level, outside every thread"),
    ],
)
def test_a_broken_statement_gives_one_error(statement, place, message):
    text = in_thread(statement)
    diagnostic = only_diagnostic(text)
    assert (text[slice(*diagnostic.span)], diagnostic.message) == (place, message)


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ("assert a before", "expected a label after `before`"),
        ("const = 4;", "expected a name after `const`"),
        ("thread", "expected a name, not the end of the file"),
        ("}", "this `}` closes nothing"),
        ("c: @1 skip;\nd: @1 skip;\n}", "this statement is outside every thread"),
        (
            "thread u what now { c: @1 skip; }\nassert u.c before a;",
            "expected `priority`, `core` or `{`, not `what`",
        ),
    ],
)
def test_a_broken_item_gives_one_error(item, message):
    assert only_diagnostic(after_thread(item)).message == message


NESTED = "thread t {\n  loop 2 {\n    if (*) {\n      @1 x = 1;\n    }\n  }\n  @1 y = 1;\n}\nensure x == y;\n"


@pytest.mark.parametrize(("closer", "opener"), [("\n    }\n", 2), ("\n  }\n", 1), ("\n}\n", 0)])
def test_indentation_tells_which_brace_is_missing(closer, opener):
    text = NESTED.replace(closer, "\n")
    assert Lines(text).position(only_diagnostic(text).span.start)[0] == opener
    assert fixed(text) == NESTED


def test_each_missing_semicolon_is_found():
    text = in_thread("@1 x = 1\n  b: @1 y = 2\n  sleep(3)")
    assert marked(text) == [("syntax", "1"), ("syntax", "2"), ("syntax", ")")]
    assert fixed(text) == in_thread("@1 x = 1;\n  b: @1 y = 2;\n  sleep(3);")


def test_one_lost_token_seldom_gives_a_second_syntax_error():
    tour = mutate.TOUR.read_text(encoding="utf-8")
    counts = [
        len(parse(tour[: token.start] + " " + tour[token.end :]).errors) for token in parse(tour).tokens
    ]
    assert max(counts) <= 3
    assert sum(count > 1 for count in counts) < len(counts) / 20


def test_the_tree_keeps_the_tokens_of_the_text_and_no_others():
    text = "thread t { a: @1 x = ] y ; sleep(2 }"
    assert "".join(token.text for token in parse(text).tokens) == text.replace(" ", "")
