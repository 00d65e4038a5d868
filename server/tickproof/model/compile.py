"""Text to Document."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from operator import attrgetter
from types import MappingProxyType

from tickproof.model.document import Document, Places
from tickproof.model.lowering import sizes
from tickproof.model.lowering.assertions import PropertyLowering
from tickproof.model.lowering.computations import CodeLowering
from tickproof.model.lowering.notes import Notes
from tickproof.model.lowering.references import Resolver
from tickproof.model.lowering.resources import Resources
from tickproof.model.lowering.settings import Settings
from tickproof.model.lowering.slips.mixed_units import check_units
from tickproof.model.lowering.slips.phases import check_phases
from tickproof.model.lowering.slips.rates import Rates
from tickproof.model.lowering.threads import Declaration, ThreadLowering
from tickproof.model.lowering.unknowns import spell_out
from tickproof.model.lowering.variables import Variables
from tickproof.model.program import Postcondition, Program
from tickproof.syntax import limits, tree
from tickproof.syntax.collector import collector_paused
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import Lines
from tickproof.syntax.parser import parse
from tickproof.syntax.spelling import insertion, quote, replacement, warning
from tickproof.syntax.tree import span_of


@collector_paused()
def compile_text(
    text: str, defines: Mapping[str, str] = MappingProxyType({}), bound: int | None = None
) -> Document:
    """Never raises on bad text.

    `defines` override constants. `bound` is one that the caller will check under, in place of the file's own:
    the Program does not hold it, but the limits on size count only as far as it.
    """
    return compile_tree(text, parse(text), defines, bound)


@collector_paused()
def compile_tree(
    text: str, parsed: tree.Tree, defines: Mapping[str, str] = MappingProxyType({}), bound: int | None = None
) -> Document:
    """The same, for a caller that has parsed the text already."""
    notes = Notes(text, parsed)
    settings = Settings(notes, parsed, defines)
    bound = bound or settings.bound
    constants = settings.constants
    variables = Variables(constants, parsed)
    code = CodeLowering(constants, variables)

    resources = Resources(constants, parsed)
    lowering = ThreadLowering(constants, code, resources)
    declarations = [
        lowering.declare(item, _token_place(parsed, item.end) - _token_place(parsed, item.start))
        for item in parsed.items
        if isinstance(item, tree.Thread)
    ]
    _check_threads(notes, declarations, bound)
    _check_priorities(notes, settings, declarations, parsed)

    claims = [item for item in parsed.items if isinstance(item, tree.Claim)]
    _check_claim_names(notes, claims)
    ensures = [claim for claim in claims if claim.keyword.text == "ensure"]
    postconditions = [
        Postcondition(claim.name and claim.name.text, code.condition(claim.condition)) for claim in ensures
    ]
    for item in parsed.items:
        for place, value in item.declared if isinstance(item, tree.Variables) else ():
            code.declare(place, value)
    allowances = [item for item in parsed.items if isinstance(item, tree.Allowance)]
    allowed_races = variables.allowed([item for item in allowances if item.fault.text == "race"])
    allowed = allowed_races | variables.allowed([item for item in allowances if item.fault.text != "race"])
    variables.check()

    asserts = [claim for claim in claims if claim.keyword.text == "assert"]
    threads = tuple([thread for declaration in declarations for thread in declaration.threads])
    mutexes, events = resources.mutexes(threads), resources.events()
    resolver = Resolver(constants, declarations)
    properties = PropertyLowering(constants, resolver, variables, Rates(constants, threads), bound)
    assertions = [properties.assertion(claim) for claim in asserts]
    if not notes.has_errors:
        check_units(constants, parsed)
        check_phases(notes, parsed)

    program = Program(
        threads=threads,
        assertions=tuple(assertions),
        postconditions=tuple(postconditions),
        initial_values=tuple(sorted(variables.initial_values.items())),
        allowed_conflicts=allowed,
        scheduler=settings.scheduler or "any",
        bound=settings.bound,
        tick_ns=settings.tick_ns,
        mutexes=mutexes,
        events=events,
        allowed_races=allowed_races,
    )
    places = Places(
        statements=lowering.places,
        threads=tuple([span_of(each.node.name) for each in declarations for _ in each.threads]),
        assertions=tuple(map(span_of, asserts)),
        postconditions=tuple(map(span_of, ensures)),
        mutexes=tuple(map(span_of, resources.declared["mutex"])),
        events=tuple(map(span_of, resources.declared["event"])),
    )
    valid = None if notes.has_errors else program
    if valid and (code.has_unknowns or not variables.are_plain):
        valid = spell_out(valid, variables)
    return Document(Lines(text), valid, places, tuple(notes.uses), notes.diagnostics(), constants.values)


def _token_place(parsed: tree.Tree, offset: int) -> int:
    return bisect_left(parsed.tokens, offset, key=attrgetter("start"))


def _check_threads(notes: Notes, declarations: Sequence[Declaration], bound: int | None) -> None:
    if not notes.has_errors and not any(declaration.threads for declaration in declarations):
        what = "the file is empty" if not notes.text.strip() else "the file has no thread"
        span = span_of(declarations[0].node.name) if declarations else Span(0, 0)
        hint = (
            "every family in it is empty"
            if declarations
            else "a thread looks like `thread t { a: @2 x = 1; }`"
        )
        notes.error("no-threads", f"{what}, so there is nothing to check", span, hint=hint)
    names: dict[str, tree.Token] = {}
    instances = 0
    for declaration in declarations:
        name = declaration.node.name
        if names.setdefault(name.text, name) is not name and name.text:
            notes.duplicate(
                f"there is already a thread {quote(name.text)}", span_of(name), span_of(names[name.text])
            )
        if instances <= limits.INSTANCES:
            instances += sum([sizes.unrolled(thread.body, bound).instances for thread in declaration.threads])
            if instances > limits.INSTANCES:
                message = (
                    f"with its loops unrolled, the program has {sizes.spelled(instances)} instances "
                    f"by the end of this thread; the limit is {limits.INSTANCES:,}"
                )
                hint = "make a long loop endless, so that it is proved forever, or set a `bound`"
                notes.error("limit", message, span_of(name), hint=hint)


def _check_priorities(
    notes: Notes, settings: Settings, declarations: Sequence[Declaration], parsed: tree.Tree
) -> None:
    ordinary = [each.node for each in declarations if each.node.keyword.text == "thread"]
    priorities = [trait for node in ordinary if (trait := node.trait("priority"))]
    if settings.scheduler != "any" or not priorities:
        return
    title = "Use `scheduler priority;`"
    if given := settings.given.get("scheduler"):
        fix = replacement(span_of(given.value), "priority", title)
    else:
        fix = insertion(parsed.items[0].start, "scheduler priority;" + Lines(notes.text).line_end * 2, title)
    message = "this priority has no effect: under `scheduler any`, any ready thread may be chosen"
    for keyword, priority in priorities:
        notes.report(warning("unused-priority", message, Span(keyword.start, priority.end), fix))


def _check_claim_names(notes: Notes, claims: Sequence[tree.Claim]) -> None:
    names: dict[str, tree.Token] = {}
    for name in [claim.name for claim in claims if claim.name]:
        notes.use("check", name, "definition")
        if names.setdefault(name.text, name) is not name:
            message = f"another check is also called {quote(name.text)}"
            notes.report(warning("duplicate-check", message, span_of(name)))
