"""Finds the instances that a property names, such as `c[k].copy[2]`."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from tickproof.model import program
from tickproof.model.lowering.constants import Constants
from tickproof.model.lowering.linear import SumLowering
from tickproof.model.lowering.sites import Site, Sites, why_missing
from tickproof.model.lowering.threads import Declaration
from tickproof.model.lowering.timings import UNKNOWN_COUNT
from tickproof.model.paths import loops_around, never_ends, outermost_timed, passes
from tickproof.model.program import Block, Every, Loop, Statement
from tickproof.model.properties import Index, Reference
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Diagnostic, Related, Span
from tickproof.syntax.spelling import insertion, listed, quote, replacement
from tickproof.syntax.tree import Token, span_of

Edge = Literal["start", "end"]
_MOST_CHOICES = 5
_UNTIMED: dict[type, str] = {
    program.Ensure: "an `ensure`",
    program.Signal: "a `signal`",
    program.Wait: "a `wait`",
}


class Named(NamedTuple):
    """A reference whose left-out indexes are still to be named."""

    statement: int
    thread: Index
    written: tuple[Index, ...]
    depth: int  # how many indexes it has, written or left out
    inner: tuple[int, ...]  # for a loop's label: the iterations that lead on to its first or last statement
    threads: range  # those that it can name, in Program.threads
    counts: tuple[int | None, ...]  # how many values each other index can take; None is endless

    def reference(self, names: Sequence[str]) -> Reference:
        """`names` has the name of a left-out index for each depth."""
        left_out = [Index(name, 1, 0) for name in names[len(self.written) : self.depth]]
        inner = [Index(None, 0, iteration) for iteration in self.inner]
        return Reference(self.statement, self.thread, (*self.written, *left_out, *inner))


class Resolver:
    def __init__(self, constants: Constants, declarations: Sequence[Declaration]) -> None:
        self._constants = constants
        self._notes = constants.notes
        self._threads = {declaration.node.name.text: declaration for declaration in reversed(declarations)}
        self._owners: dict[str, list[Declaration]] = {}
        for declaration in declarations:
            for label in declaration.labels:
                self._owners.setdefault(label, []).append(declaration)
        for label, owners in self._owners.items():  # an empty family makes no label ambiguous
            self._owners[label] = [each for each in owners if each.threads or each.lowest is None] or owners
        self._sites = Sites()
        self.bodies = [thread.body for declaration in declarations for thread in declaration.threads]
        self._indexes = SumLowering(
            constants, self._is_index_name, self._index_name, "an index is `n*name + m`"
        )
        self.scope = Span(0, 0)  # the assertion, in which an index name has its meaning

    def is_label(self, name: str) -> bool:
        return name in self._owners

    def resolve(self, node: tree.Expression, edge: Edge) -> Named | None:
        node = tree.ungrouped(node)
        if isinstance(node, tree.Member) and node.dot.text == "." and not isinstance(node.owner, tree.Member):
            owner, place = node.owner, node.label
        elif isinstance(node, tree.Element) or (isinstance(node, Token) and node.kind in ("NAME", "MISSING")):
            owner, place = None, node
        else:
            message = f"expected a label, such as `a`, `a[k]` or `t1.a`, not {self._notes.quote(node)}"
            self._notes.error("not-label", message, span_of(node))
            return None
        name = tree.name_of(place)
        members = [self._index(index) for index in tree.indexes_of(owner)] if owner else []
        indexes = [self._index(index) for index in tree.indexes_of(place)]
        declaration = self._named_owner(owner, name) if owner else self._only_owner(name)
        if declaration is None:
            return None
        self._notes.use("label", name, scope=span_of(declaration.node))
        written = tuple([index for index in indexes if index])
        if None in members or len(written) < len(indexes) or declaration.lowest is None:
            return None
        thread = self._thread(declaration, owner or name, members[0] if members else None)
        if thread is None:
            return None
        sites = self._sites.of(declaration, name.text, None if thread.name else thread.offset)
        first, size = (declaration.first, len(declaration.threads)) if thread.name else (thread.offset, 1)
        return self._instances(place, edge, sites, thread, written, range(first, first + size))

    def release_of(self, named: Named) -> tuple[int, int] | None:
        """The id of the innermost `every` around it, and how many indexes lead to its iteration."""
        loops = loops_around(self.bodies[named.threads[0]], named.statement) if named.threads else ()
        periodic = [(loop.id, depth) for depth, loop in enumerate(loops, 1) if isinstance(loop, Every)]
        return periodic[-1] if periodic else None

    def _is_index_name(self, node: tree.Expression) -> bool:
        return isinstance(node, Token) and node.kind == "NAME" and node.text not in self._constants

    def _index_name(self, node: tree.Expression) -> str:
        assert isinstance(node, Token)
        self._notes.use("index", node, scope=self.scope)
        return node.text

    def _index(self, node: tree.Expression) -> Index | None:
        found = self._indexes.lower(node)
        if found is None:
            return None
        names = list(dict.fromkeys([name for _, name in found.terms]))
        if len(names) > 1:
            message = f"an index is `n*name + m`, with one name; this has `{names[0]}` and `{names[1]}`"
            self._notes.error("not-linear", message, span_of(node))
            return None
        scale = sum([factor for factor, _ in found.terms])
        return Index(names[0] if scale else None, scale, found.constant)

    def _named_owner(self, owner: tree.Place, label: Token) -> Declaration | None:
        name = tree.name_of(owner)
        declaration = self._threads.get(name.text)
        if declaration is None:
            self._notes.unknown(
                "unknown-thread", f"there is no thread {quote(name.text)}", name, self._threads
            )
            return None
        self._notes.use("thread", name)
        if label.text not in declaration.labels:
            others = self._owners.get(label.text)
            hint = f"thread {quote(others[0].node.name.text)} has one" if others else None
            message = f"thread {quote(name.text)} has no label {quote(label.text)}"
            self._notes.unknown("unknown-label", message, label, () if others else declaration.labels, hint)
            return None
        wanted = 1 if declaration.node.family else 0
        if len(tree.indexes_of(owner)) != wanted:
            if declaration.lowest is None:
                return declaration
            kind = (
                "is a family of threads, and takes one index"
                if wanted
                else "is one thread, and takes no index"
            )
            fix = replacement(span_of(owner), _spelled(declaration))
            self._notes.error("wrong-indexes", f"{quote(name.text)} {kind}", span_of(owner), fix)
            return None
        return declaration

    def _only_owner(self, label: Token) -> Declaration | None:
        owners = self._owners.get(label.text)
        if owners is None:
            hint = "that is a thread: name one of its statements" if label.text in self._threads else None
            message = f"there is no label {quote(label.text)}"
            self._notes.unknown("unknown-label", message, label, () if hint else self._owners, hint)
            return None
        if len(owners) == 1 and len(owners[0].threads) <= 1:
            return owners[0]
        shown = owners[:_MOST_CHOICES]
        choices = [f"{_spelled(owner)}.{label.text}" for owner in shown]
        if len(owners) == 1:
            self._notes.use("label", label, scope=span_of(owners[0].node))
        message = (
            f"more than one thread has the label {quote(label.text)}; write {listed([*map(quote, choices)])}"
        )
        related = [
            Related(span_of(owner.labels[label.text].name), f"in {quote(owner.node.name.text)}")
            for owner in shown
        ]
        fixes = [
            insertion(label.start, f"{_spelled(owner)}.", f"Change to {quote(choice)}")
            for owner, choice in zip(shown, choices, strict=True)
        ]
        self._notes.report(
            Diagnostic(
                "ambiguous-label", "error", message, span_of(label), tuple(related), None, tuple(fixes)
            )
        )
        return None

    def _thread(self, declaration: Declaration, node: tree.Place, member: Index | None) -> Index | None:
        assert declaration.lowest is not None
        lowest, size = declaration.lowest, len(declaration.threads)
        if member is None and size:
            return Index(None, 0, declaration.first)
        if member and (member.name or 0 <= member.offset - lowest < size):
            return Index(member.name, member.scale, member.offset - lowest + declaration.first)
        name = declaration.node.name.text
        extent = f"runs from `{name}[{lowest}]` to `{name}[{lowest + size - 1}]`" if size else "is empty"
        missing = f"there is no thread `{name}[{member.offset}]`" if member else "no thread has this label"
        self._notes.error("no-instance", f"{missing}: the family `{name}` {extent}", span_of(node))
        return None

    def _instances(
        self,
        place: tree.Place,
        edge: Edge,
        sites: list[Site],
        thread: Index,
        written: tuple[Index, ...],
        threads: range,
    ) -> Named | None:
        statement = sites[0].statement
        label = quote(tree.name_of(place).text)
        if what := _untimed(statement):
            message = f"{label} labels {what}, which takes no time, and so has no start or end"
            self._notes.error(
                "untimed-label", message, span_of(place), hint="label a timed statement or a sleep"
            )
            return None
        # One more index on a loop's label picks one of its iterations.
        whole_loop = isinstance(statement, Loop | Every) and len(written) <= len(sites[0].counts)
        if isinstance(statement, Loop | Every) and not whole_loop:
            sites = [site._replace(counts=(*site.counts, passes(_as_stretch(site)))) for site in sites]
        if any(UNKNOWN_COUNT in site.counts for site in sites) or not self._exists(place, sites, written):
            return None
        target: tuple[int, tuple[int, ...]] | None = statement.id, ()
        if isinstance(statement, Loop | Every | Block):
            whole = whole_loop or isinstance(statement, Block)
            target = self._loop_edge(place, edge, [_as_stretch(site) for site in sites], whole)
        if target is None:
            return None
        by_depth = zip(*(site.counts for site in sites), strict=True)
        counts = tuple([None if None in each else max(each) for each in by_depth])
        return Named(target[0], thread, written, len(counts), target[1], threads, counts)

    def _exists(self, place: tree.Place, sites: list[Site], written: tuple[Index, ...]) -> bool:
        name = tree.name_of(place)
        depth = len(sites[0].counts)
        if len(written) > depth:
            takes = {0: "is in no loop, and takes no index", 1: "takes one index"}.get(
                depth, f"takes {depth} indexes"
            )
            fixes = [] if depth else [replacement(Span(name.end, place.end), "", "Remove the index")]
            self._notes.error("wrong-indexes", f"{quote(name.text)} {takes}", span_of(place), *fixes)
            return False
        fixed = [(level, index.offset) for level, index in enumerate(written) if index.name is None]
        if not fixed:
            return True
        reasons = [why_missing(site, fixed) for site in sites]
        if all(reasons):
            message = f"{self._notes.quote(place)} names no instance: {reasons[-1]}"
            self._notes.error("no-instance", message, span_of(place))
        return not all(reasons)

    def _loop_edge(
        self, place: tree.Place, edge: Edge, loops: list[Loop | Every | Block], whole: bool
    ) -> tuple[int, tuple[int, ...]] | None:
        bodies = [(loop,) if whole else loop.body for loop in loops]
        firsts, lasts = ({outermost_timed(body, last) for body in bodies} for last in (False, True))
        if any(passes(loop) == UNKNOWN_COUNT for loop in loops):
            return None
        if whole and any(passes(loop) is None for loop in loops):
            reason = "has no count" if isinstance(loops[0], Loop) and loops[0].may_stop else "is endless"
        elif None in firsts or None in lasts or any(never_ends(each) for body in bodies for each in body):
            reason = "does not begin and end with timed statements that always run"
        elif len(firsts) > 1 or len(lasts) > 1:
            reason = "differs between the threads of its family"
        else:
            return (firsts if edge == "start" else lasts).pop()
        what = "a section" if isinstance(loops[0], Block) else "a loop"
        message = (
            f"{quote(tree.name_of(place).text)} labels {what} that {reason}, so a property cannot name it"
        )
        self._notes.error("untimed-label", message, span_of(place), hint="label a statement inside it")
        return None


def _untimed(statement: Statement) -> str | None:
    if isinstance(statement, program.Branch):
        return None if statement.test else "an `if (*)`"
    return _UNTIMED.get(type(statement))


def _as_stretch(site: Site) -> Loop | Every | Block:
    assert isinstance(site.statement, Loop | Every | Block)
    return site.statement


def _spelled(declaration: Declaration) -> str:
    node = declaration.node
    return f"{node.name.text}[{node.family.name.text}]" if node.family else node.name.text
