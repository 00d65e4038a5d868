"""Helps to word a message: what was meant, and how to quote it."""

from collections.abc import Iterable, Sequence

from tickproof.syntax.diagnostic import Diagnostic, Edit, Fix, Span

_LONGEST_QUOTE = 60
_MOST_CANDIDATES = 300


def quote(text: str) -> str:
    """The user's words on one short line, between backticks."""
    line = " ".join(text[: 4 * _LONGEST_QUOTE].split()).replace("`", "'")
    line = "".join(sign if sign.isprintable() else f"<U+{ord(sign):04X}>" for sign in line)
    return f"`{line}`" if len(line) <= _LONGEST_QUOTE else f"`{line[:_LONGEST_QUOTE]}…`"


def listed(words: Sequence[str], last: str = "or") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]


def closest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` is most likely a slip for."""
    from difflib import SequenceMatcher

    folded = word.casefold()[:_LONGEST_QUOTE]
    letters = set(folded)
    near = [each for each in candidates if each != word and abs(len(each) - len(word)) <= 2 + len(word) // 2]
    near.sort(key=lambda each: len(letters.symmetric_difference(each.casefold())))
    matcher = SequenceMatcher(b=folded)
    best, best_score = None, 0.6
    for candidate in near[:_MOST_CANDIDATES]:
        other = candidate.casefold()[:_LONGEST_QUOTE]
        matcher.set_seq1(other)
        # Swapped letters count for more than the matcher gives them in a short word.
        score = max(matcher.ratio(), 0.9 * (sorted(other) == sorted(folded)))
        if score > best_score:
            best, best_score = candidate, score
    return best


def replacement(span: Span, text: str, title: str | None = None) -> Fix:
    return Fix(title or f"Change to {quote(text)}", (Edit(span, text),))


def insertion(offset: int, text: str, title: str | None = None) -> Fix:
    return replacement(Span(offset, offset), text, title or f"Insert {quote(text)}")


def error(code: str, message: str, span: Span, *fixes: Fix, hint: str | None = None) -> Diagnostic:
    return Diagnostic(code, "error", message, span, hint=hint, fixes=fixes)


def warning(code: str, message: str, span: Span, *fixes: Fix, hint: str | None = None) -> Diagnostic:
    return Diagnostic(code, "warning", message, span, hint=hint, fixes=fixes)
