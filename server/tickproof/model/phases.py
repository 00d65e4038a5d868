"""Explains a sleep that was meant to give a periodic loop an unknown phase."""

from itertools import pairwise

from tickproof.model.notes import Notes
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Diagnostic
from tickproof.syntax.spelling import quote
from tickproof.syntax.tree import span_of


def check_phases(notes: Notes, parsed: tree.Tree) -> None:
    bodies = (item.body for item in parsed.items if isinstance(item, tree.Thread))
    blocks = (
        node for body in bodies for node in tree.statements_within(body) if isinstance(node, tree.Block)
    )
    for block in blocks:
        for sleep, loop in pairwise(map(tree.unlabelled, block.statements)):
            if isinstance(loop, tree.Every) and isinstance(sleep, tree.Sleep):
                _check(notes, sleep)


def _check(notes: Notes, sleep: tree.Sleep) -> None:
    if isinstance(sleep.time, tree.Interval) and sleep.time.high:
        offset = f"offset {notes.text[sleep.time.start : sleep.time.end]}"
        message = "this sleep does not move the releases of the `every` after it, which count from time 0"
        hint = f"for an unknown phase, remove the sleep and give the loop {quote(offset)}"
        notes.report(Diagnostic("sleep-before-every", "info", message, span_of(sleep), hint=hint))
