"""The features as pure functions, on random programs and on those programs half typed."""

import random
from contextlib import suppress

import pytest

from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tickproof.engine.checker import Checker
from tickproof.engine.options import Options
from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features import navigation, rename
from tickproof.lsp.features.actions import code_actions
from tickproof.lsp.features.completion import completions
from tickproof.lsp.features.diagnostics import diagnostics
from tickproof.lsp.features.folding import folding_ranges
from tickproof.lsp.features.hints import inlay_hints
from tickproof.lsp.features.hover import hover
from tickproof.lsp.features.lenses import code_lenses
from tickproof.lsp.features.outline import outline
from tickproof.lsp.features.semantic_tokens import semantic_tokens
from tickproof.lsp.features.status import status
from tickproof.lsp.features.timeline import timeline_of
from tickproof.lsp.snapshot import Results, Revision, Snapshot
from tickproof.model.compile import compile_text
from tickproof.syntax.diagnostic import Edit, Span
from tickproof.syntax.lines import apply_edits

ABILITIES = Abilities(timeline_panel=True)
CASES = [(profile, seed) for profile in ("mixed", "families", "conditions", "every") for seed in range(5)]


def checked(profile, seed):
    revision = Revision(to_text(generate(profile, seed)), 1, "utf-16")
    findings = Checker().check(revision.document.program)
    return Snapshot("file:///a.tp", revision, Results(revision.document, findings, Options(), True))


@pytest.mark.parametrize(("profile", "seed"), CASES)
def test_each_action_on_a_fault_leaves_a_valid_program_and_a_comment_leaves_the_same_one(profile, seed):
    snapshot = checked(profile, seed)
    text, program = snapshot.document.text, snapshot.document.program
    actions = code_actions(snapshot, Span(0, len(text)), ABILITIES)
    assert any("counterexample" in each.title for each in actions) == (snapshot.state == "violated")
    for action in (each for each in actions if each.diagnostics[0].severity == 1):
        edits = [
            Edit(snapshot.positions.span(e.range), e.new_text) for e in action.edit.changes[snapshot.uri]
        ]
        after = compile_text(apply_edits(text, edits)).program
        assert after and (after == program) == ("counterexample" in action.title), action.title
    for statement in snapshot.results.windows:
        found = hover(snapshot, snapshot.results.report.names.span(statement).start, ABILITIES)
        assert "latest end" in found.contents.value


def well_nested(symbols, outer=None):
    def ends(range_):
        return [(each.line, each.character) for each in (range_.start, range_.end)]

    for symbol in symbols:
        (start, end), (first, last) = ends(symbol.range), ends(symbol.selection_range)
        assert symbol.name.strip() and start <= first <= last <= end
        assert outer is None or (ends(outer)[0] <= start and end <= ends(outer)[1])
        well_nested(symbol.children or (), symbol.range)


@pytest.mark.parametrize(("profile", "seed"), CASES)
def test_every_feature_answers_for_a_damaged_text_and_none_claims_a_proof(profile, seed):
    before, generator = checked(profile, seed), random.Random(seed)
    text = before.document.text
    for _ in range(5):
        at = generator.randrange(len(text) + 1)
        typed = generator.choice(["", "{", "}", ";", "/*", "//@", "\r", "😀", "a.", "[", "thread ", "x: "])
        text = text[:at] + typed + text[at + generator.choice([0, 1, 5, 40]) :]
        snapshot = Snapshot(before.uri, Revision(text, 2, "utf-16"), before.results, out_of_date=True)
        whole = Span(0, len(text))
        shown = [status(snapshot), diagnostics(snapshot, ABILITIES), code_lenses(snapshot, ABILITIES)]
        shown += [
            inlay_hints(snapshot, whole),
            code_actions(snapshot, whole, ABILITIES),
            folding_ranges(snapshot),
        ]
        for offset in (at, *generator.choices(range(len(text) + 1), k=8)):
            offset = min(offset, len(text))
            shown += [hover(snapshot, offset, ABILITIES), completions(snapshot, offset, True)]
            shown += [navigation.definition(snapshot, offset), navigation.highlights(snapshot, offset)]
            with suppress(rename.RenameRefused):
                shown.append(rename.rename(snapshot, offset, "fresh_name"))
        assert "proved" not in str(shown) and "internal error" not in str(shown)
        assert min(semantic_tokens(snapshot).data, default=0) >= 0
        assert timeline_of(snapshot, None)["outOfDate"]
        well_nested(outline(snapshot))
