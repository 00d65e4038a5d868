import random

from tests.lsp.programs import LOOPS
from tickproof.lsp.shift import Shift
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import Lines, apply_edits


def test_the_edits_turn_any_text_into_any_other_and_never_part_cr_from_lf():
    generator = random.Random(1)
    for _ in range(3000):
        old, new = ("".join(generator.choices("ab \r\n\n", k=generator.randrange(12))) for _ in range(2))
        edits = list(Shift(Lines(old), Lines(new)).edits())
        assert apply_edits(old, edits) == new
        assert not any(old[max(at - 1, 0) : at + 1] == "\r\n" and at for edit in edits for at in edit.span)


def test_a_statement_is_followed_through_lines_added_anywhere():
    generator = random.Random(2)
    wanted = "b: @1 y = x;"
    span = Span(LOOPS.index(wanted), LOOPS.index(wanted) + len(wanted))
    for _ in range(200):
        lines = LOOPS.splitlines(keepends=True)
        for _ in range(4):
            lines.insert(
                generator.randrange(len(lines)), generator.choice(["\n", "// b\n", "    sleep(3);\n", "}\n"])
            )
        new = "".join(lines)
        assert Shift(Lines(LOOPS), Lines(new)).span(span) == (
            new.index(wanted),
            new.index(wanted) + len(wanted),
        )
