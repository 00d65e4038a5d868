"""Groups a run of binary operators as C does. `before` and `=>` are the two that C lacks."""

from collections.abc import Sequence

from tickproof.syntax import limits
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.tree import Expression, Operation, Token

_LOOSEST_FIRST = ("=>", "||", "&&", "before", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
PRECEDENCE = {operator: level for level, row in enumerate(_LOOSEST_FIRST) for operator in row.split()}


class TooDeepError(Exception):
    def __init__(self, span: Span) -> None:
        self.span = span


def deeper(depth: int, start: int, end: int) -> int:
    """The depth of a node around one of `depth`. The limit lets every later stage recurse freely."""
    if depth >= limits.NESTING:
        raise TooDeepError(Span(start, end))
    return depth + 1


def group(operands: Sequence[Expression], operators: Sequence[Token]) -> Expression:
    if not operators:
        return operands[0]
    if len(operators) > 1:
        levels = [PRECEDENCE[operator.text] for operator in operators]
        loosest = min(levels)
        cuts = [position for position, level in enumerate(levels) if level == loosest]
        if len(cuts) < len(operators):
            stretches = zip([0, *(cut + 1 for cut in cuts)], [*cuts, len(operators)], strict=True)
            operands = [group(operands[low : high + 1], operators[low:high]) for low, high in stretches]
            operators = [operators[cut] for cut in cuts]
    start, end = operands[0].start, operands[-1].end
    depth = deeper(max([operand.depth for operand in operands]), start, end)
    return Operation(tuple(operands), tuple(operators), start, end, depth)
