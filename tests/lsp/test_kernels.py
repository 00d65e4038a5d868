"""Hovers, lenses and quick fixes for races, mutexes and events, from findings that are worked out by hand."""

from tests.report.kernel_programs import QUEUE, REPORTS
from tickproof.engine.findings import Check, Extent, Findings, Verdict
from tickproof.engine.options import Options
from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features.actions import code_actions
from tickproof.lsp.features.hover import hover
from tickproof.lsp.features.lenses import code_lenses
from tickproof.lsp.features.status import status
from tickproof.lsp.snapshot import Results, Revision, Snapshot
from tickproof.syntax.diagnostic import Span


class Editor:
    def __init__(self, text, findings):
        revision = Revision(text, 1, "utf-16")
        self.text = text
        self.snapshot = Snapshot(
            "file:///a.tp", revision, Results(revision.document, findings, Options(), True)
        )
        self.lenses = [lens.command.title for lens in code_lenses(self.snapshot, Abilities())]

    @classmethod
    def of(cls, name):
        report = REPORTS[name]()
        return cls(report.document.text, report.findings)

    def hover(self, word):
        return hover(self.snapshot, self.text.index(word), Abilities()).contents.value

    def fixes(self, word):
        at = self.text.index(word)
        actions = code_actions(self.snapshot, Span(at, at), Abilities())
        return {action.title: action.edit.changes["file:///a.tp"][0].new_text for action in actions}


def test_a_race():
    editor = Editor.of("torn")
    assert editor.lenses == ["✗ race on ticks and wraps"] * 2
    assert status(editor.snapshot)["summary"] == "Violated: 1 race"
    assert "`reader` goes on with `read` from 4 to 6" in editor.hover("read:")
    fixes = editor.fixes("read:")
    assert "// | at 3, tock cuts into read\n" in fixes["Insert the counterexample as a comment"]
    assert fixes["Allow the race on ticks, wraps"] == "allow race ticks, wraps;\n"


def test_an_event_gives_its_highest_count_wherever_it_is_named():
    verdict = Verdict(Check("overflow", None, 0), "proved", extent=Extent(0, 4, True))
    editor = Editor(QUEUE.replace("capacity 3", "capacity 8"), Findings((verdict,), conflict_search="proved"))
    assert editor.lenses == ["✓ capacity proved · highest count 4"]
    for place in ("bytes capacity", "signal bytes", "wait bytes"):
        assert "The highest count is 4, and the capacity 8." in editor.hover(place)


def test_a_deadlock_is_explained_at_its_lock():
    editor = Editor.of("deadlock")
    assert "`two` waits for `m`, which `one` holds" in editor.hover("first:")
    assert "Insert the counterexample as a comment" in editor.fixes("first:")


def test_the_hover_of_a_missed_deadline_says_where_the_time_went():
    assert "15 blocked on `m` by `low`" in Editor.of("inversion").hover("every")
