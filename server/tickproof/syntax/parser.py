"""Text to Tree."""

from tickproof.syntax.automaton import automaton
from tickproof.syntax.lexer import CONTEXTUAL, Lexer
from tickproof.syntax.spelling import error, quote
from tickproof.syntax.tables import END
from tickproof.syntax.tree import Token, Tree, span_of


def parse(text: str) -> Tree:
    """Always gives a tree: of all that could be read, with a diagnostic for the rest."""
    lexer = Lexer(text)
    lexer.read(0, len(text))
    tokens = [*lexer.tokens, Token(END, "", len(text), len(text))]
    stacks = [automaton().bottom]
    while True:
        automaton().run(tokens, stacks)
        if len(stacks) > len(tokens):
            return Tree(
                stacks[-1][1], tuple(tokens[:-1]), tuple(lexer.comments), (), tuple(lexer.diagnostics)
            )
        token = tokens[len(stacks) - 1]
        if token.kind != "NAME" or token.text not in CONTEXTUAL:
            problem = error("syntax", f"{quote(token.text)} cannot stand here", span_of(token))
            return Tree((), tuple(lexer.tokens), tuple(lexer.comments), tuple(lexer.tokens), (problem,))
        tokens[len(stacks) - 1] = token._replace(kind=token.text)
