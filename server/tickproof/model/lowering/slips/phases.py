"""Explains a sleep that was meant to give a periodic loop an unknown phase."""

from itertools import pairwise

from tickproof.model.lowering.notes import Notes
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Diagnostic, Edit, Fix, Span
from tickproof.syntax.spelling import quote
from tickproof.syntax.tree import span_of


def check_phases(notes: Notes, parsed: tree.Tree) -> None:
    bodies = (item.body for item in parsed.items if isinstance(item, tree.Thread))
    blocks = (
        node for body in bodies for node in tree.statements_within(body) if isinstance(node, tree.Block)
    )
    for block in blocks:
        for sleep, following in pairwise(block.statements):
            loop = tree.unlabelled(following)
            if isinstance(loop, tree.Every) and loop.keyword.text == "every":
                _check(notes, sleep, loop, following.start)


def _check(notes: Notes, whole: tree.Statement, loop: tree.Every, following: int) -> None:
    sleep = tree.unlabelled(whole)
    if not (isinstance(sleep, tree.Sleep) and isinstance(sleep.time, tree.Interval) and sleep.time.high):
        return
    if tree.is_star(sleep.time.high):
        return
    offset = f"offset {notes.text[sleep.time.start : sleep.time.end]}"
    message = "this sleep does not move the releases of the `every` after it, which count from time 0"
    hint = f"for an unknown phase, remove the sleep and give the loop {quote(offset)}"
    fixes = []
    if whole is sleep and not any(clause.keyword.text == "offset" for clause in loop.clauses):
        has_comment = notes.text[sleep.end : following].strip()
        removal = Edit(Span(sleep.start, sleep.end if has_comment else following), "")
        addition = Edit(Span(loop.period.end, loop.period.end), f" {offset}")
        fixes.append(Fix(f"Make it a phase: {quote(offset)}", (removal, addition)))
    notes.report(Diagnostic("sleep-before-every", "info", message, span_of(sleep), (), hint, tuple(fixes)))
