"""The rules for those values that a question depends on, and for no others."""

from collections.abc import Iterator

from tickproof.engine.smt.encoding.dataflow import Dataflow, Operation, Read, moment
from tickproof.engine.smt.encoding.rules import Rule
from tickproof.engine.smt.plan.events import Event, no_later
from tickproof.engine.smt.printer import Printer, input_symbol
from tickproof.engine.smt.session import Model
from tickproof.engine.smt.text import TRUE, any_of, both, implies, number
from tickproof.engine.values.terms import Terms


class ValueRules:
    """`tag` keeps its symbols apart from those of other ValueRules in the same solver."""

    def __init__(self, dataflow: Dataflow, tag: str) -> None:
        self.dataflow = dataflow
        self.printer = Printer(tag)
        self.operations: dict[str, Operation] = {}  # by the symbol of the result
        self._rules: list[Rule] = []
        self._inputs_done = self._definitions_done = 0

    def decide_branch(self, test: Event) -> None:
        condition = self.printer.truth(self.dataflow.outcomes[test].condition)
        sentence = "A timed `if` takes its first arm exactly if its condition holds."
        self._rules.append(Rule(sentence, implies(test.happened, f"(= {test.choice} {condition})")))

    def rules(self) -> list[Rule]:
        """For all that has been printed."""
        printer = self.printer
        while self._inputs_done < len(printer.inputs):
            name = printer.inputs[self._inputs_done]
            self._inputs_done += 1
            unknown = self.dataflow.unknowns.get(name)
            if isinstance(unknown, Read):
                self._rules += self._read_rules(input_symbol(name), unknown)
            elif unknown:
                self._rules += self._operand_rules(input_symbol(name), unknown)
        for symbol, _, body in printer.definitions[self._definitions_done :]:
            self._rules.append(Rule("Expressions are C's, on unbounded integers.", f"(= {symbol} {body})"))
        self._definitions_done = len(printer.definitions)
        return self._rules

    def corrections(self, model: Model) -> Iterator[Rule]:
        """The true result of each bit operation that the model has got wrong."""
        for symbol, operation in self.operations.items():
            left, right = model.get(f"left.{symbol}", 0), model.get(f"right.{symbol}", 0)
            result = Terms().binary(operation.operator, left, right)
            if (operation.matters == TRUE or model.get(operation.matters)) and result != model.get(symbol, 0):
                operands = both(f"(= left.{symbol} {number(left)})", f"(= right.{symbol} {number(right)})")
                known = f"(= {symbol} {number(result)})" if isinstance(result, int) else TRUE
                yield Rule("Bit operations are C's.", implies(operands, known))

    def _operand_rules(self, symbol: str, operation: Operation) -> Iterator[Rule]:
        self.operations[symbol] = operation
        for side, operand in (("left", operation.left), ("right", operation.right)):
            yield Rule("Bit operations are C's.", f"(= {side}.{symbol} {self.printer.integer(operand)})")

    def _read_rules(self, symbol: str, read: Read) -> Iterator[Rule]:
        reader, written_at = read.reader, f"written.{symbol}"
        happened = reader.happened if reader else TRUE
        if reader and not reader.timed and len(reader.previous) > 1:
            yield from _moment_rules(reader)
        sources = []
        for writer in read.writers:
            before = writer.happened
            if reader and reader.thread != writer.thread:
                before = both(before, no_later(writer.writes_at, moment(reader)))
            value = self.printer.integer(self.dataflow.outcomes[writer].written[read.variable])
            sources.append(
                both(before, f"(<= {written_at} {writer.writes_at.text})", f"(= {symbol} {value})")
            )
            yield Rule(
                "The write that a read sees is no earlier than any other before the read.",
                implies(both(happened, before), f"(<= {writer.writes_at.text} {written_at})"),
            )
        if read.may_be_initial:
            value = self.printer.integer(self.dataflow.initial(read.variable))
            sources.append(both(f"(<= {written_at} 0)", f"(= {symbol} {value})"))
        yield Rule(
            "A variable holds what was last written to it, or else its initial value.",
            implies(happened, any_of(sources)),
        )


def _moment_rules(ensure: Event) -> Iterator[Rule]:
    time = moment(ensure).text
    sentence = "An `ensure` is checked at the end of its thread's preceding timed statement, or at time 0."
    ends = [(last.happened, last.writes_at.text) if last else (TRUE, "0") for last in ensure.previous]
    for happened, end in ends:
        yield Rule(sentence, implies(happened, f"(<= {end} {time})"))
    latest = any_of(both(happened, f"(<= {time} {end})") for happened, end in ends)
    yield Rule(sentence, implies(ensure.happened, latest))
