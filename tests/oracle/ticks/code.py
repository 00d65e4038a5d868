"""A thread as a flat list of instructions."""

from dataclasses import dataclass, replace
from math import inf

from tests.oracle.case import Either, Ensure, Every, Loop, Section, Signal, Sleep, SleepUntil, TimedIf, Wait
from tests.oracle.layout import Node

_SIMPLE = {Sleep: "sleep", SleepUntil: "until", Ensure: "ensure", Signal: "signal", Wait: "wait"}


@dataclass
class Instruction:
    kind: str
    node: Node | None = None
    loops: tuple[Node, ...] = ()  # around it, outermost first
    mutexes: frozenset[str] = frozenset()  # held when it is next
    sections: frozenset[str] = frozenset()  # likewise, the kinds of section that the thread is inside
    other: int | None = None  # where a jump, an `else` or the exit of a loop leads
    alarm: float = -1  # the latest absolute time that the thread may yet compare with the clock


def flatten(body: tuple[Node, ...]) -> list[Instruction]:
    code = []
    _emit(code, body, Instruction("stop"))
    code.append(Instruction("stop"))
    _set_alarms(code)
    return code


def _emit(code: list[Instruction], body: tuple[Node, ...], around: Instruction) -> None:
    def add(kind, context=around, other=None):
        code.append(replace(context, kind=kind, node=node, other=other))
        return code[-1]

    for node in body:
        match node.statement:
            case Either() | TimedIf():
                test = add("run" if node.timed else "either")
                _emit(code, node.body, around)
                over = add("jump")
                test.other = len(code)
                _emit(code, node.otherwise, around)
                over.other = len(code)
            case Loop() | Every():
                add("begin")
                inside, top = replace(around, loops=(*around.loops, node)), len(code)
                lap = add("lap", inside)
                if isinstance(node.statement, Every):
                    add("release", inside)
                _emit(code, node.body, inside)
                if isinstance(node.statement, Every):
                    add("finish", inside)
                add("jump", inside, top)
                lap.other = None if node.endless else len(code)
            case Section(kind=kind, mutex=mutex):
                add("enter")
                held = around.mutexes | ({mutex} - {None})
                inside = replace(around, mutexes=held, sections=around.sections | {kind})
                _emit(code, node.body, inside)
                add("leave", inside)
            case Sleep() if node.longest == inf:
                add("sleep")
                add("linger")
            case statement:
                add(_SIMPLE.get(type(statement), "run"))


def successors(code: list[Instruction], pc: int) -> list[int]:
    following = [] if code[pc].kind in ("jump", "stop") else [pc + 1]
    return following if code[pc].other is None else [*following, code[pc].other]


def prospects(code: list[Instruction], pc: int, counts: tuple[int, ...], loop: Node) -> set[str]:
    """What can come first from here: "run", a timed statement, or the "finish" of this loop's iteration."""
    found, ahead = set(), [(pc, counts)]
    for pc, counts in ahead:
        at = code[pc]
        if at.kind == "run" or (at.kind == "finish" and at.node is loop):
            found.add(at.kind)
            continue
        ways = [(to, (*counts, 0) if at.kind == "begin" else counts) for to in successors(code, pc)]
        if at.kind == "lap":
            total = at.node.statement.count
            ways = [(pc + 1, (*counts[:-1], counts[-1] + (total is not None)))] * (counts[-1] != total)
            ways += [(at.other, counts[:-1])] * (total in (None, counts[-1]) and not at.node.endless)
        ahead += [way for way in ways if way not in ahead]
    return found


def _set_alarms(code: list[Instruction]) -> None:
    for each in code:
        if each.kind == "until":
            each.alarm = each.node.longest
        if each.kind == "begin" and isinstance(each.node.statement, Every):
            each.alarm = inf  # however late it is, its releases count from time 0
    changed = True
    while changed:
        changed = False
        for pc in reversed(range(len(code))):
            ahead = max((code[n].alarm for n in successors(code, pc)), default=-1)
            if ahead > code[pc].alarm:
                code[pc].alarm, changed = ahead, True
