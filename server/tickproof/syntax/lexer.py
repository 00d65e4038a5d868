"""Text to tokens. A near miss is reported, and gives the token that was meant."""

import re
import unicodedata
from itertools import islice

from tickproof.syntax import limits
from tickproof.syntax.diagnostic import Diagnostic, Span
from tickproof.syntax.numbers import UNITS, is_less, is_rate, read_number, unit_meant
from tickproof.syntax.precedence import PRECEDENCE
from tickproof.syntax.spelling import error, insertion, quote, replacement, warning
from tickproof.syntax.tree import Token

RESERVED = frozenset({"thread", "const", "var", "assert", "ensure", "loop", "every"}).union(
    {"sleep", "sleep_until", "if", "else", "skip", "before"}
)
THREADS = ("thread", "interrupt")
# These begin a statement, unless it parses with a name in their place.
OPENERS = frozenset({"sporadic", "critical", "exclusive", "lock", "signal", "wait"})
# The others are keywords only where no name can stand.
CONTEXTUAL = frozenset({"allow", "conflict", "scheduler", "bound", "tick", "priority", "in"}).union(
    {"offset", "jitter", "deadline", "times", "late", "race", "unsliced"},
    {"interrupt", "core", "mutex", "event", "capacity", "sizeof"},
    OPENERS,
)

KINDS = {
    **dict.fromkeys(PRECEDENCE, "OPERATOR"),
    **dict.fromkeys(("+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="), "UPDATE"),
    **dict.fromkeys(("++", "--"), "STEP"),
    **{word: word for word in (*RESERVED, *"(){}[];:,.?@=!~+-*&", "..", "->", "//@", "@//")},
}

# Besides white space: byte-order marks, the invisible marks of word processors, and DOS's end of file.
_BLANK = r"[\s\ufeff\u200b\u200e\u200f\u2060\xad\x1a]*+"
_NEXT = re.compile(
    _BLANK
    + r"""(?:
        (?P<word>[(){}\[\];:,?~] | [A-Za-z_][A-Za-z0-9_]{0,99}+(?![^\x00-\x7f])\b | @//
            | //@(?=(?:[^\r\n@/]++ | /\*[^\r\n]*?\*/ | /(?![/*]))*+@//)
            | \.\.(?!\.) | \.(?![.0-9]) | <<=? | >>=? | \+\+ | -- | -> | && | \|\| | => | [-+*%&|^<>=!]=? | @
            | /(?![/*])=?)
      | (?P<integer>(?:0|[1-9][0-9]{0,17})(?:[mun]?s)?(?!\w|\.[0-9fFeE]))
      | (?P<literal>(?:[0-9]++(?:\.[0-9]*+)? | \.[0-9]++)(?:[eE][-+]?[0-9]++[fF]? | [fF])\b
            | "(?:[^"\\\r\n] | \\[^\r\n])*+" | '(?:[^'\\\r\n] | \\[^\r\n])++')
      | (?P<number>[0-9]*\.[0-9]\w* | [0-9]\w*)
      | (?P<comment>//(?!@)[^\r\n]* | /\*.*?\*/)
      | (?P<other>//@ | /\* | \.+ | .)
      | \Z)""",
    re.VERBOSE | re.DOTALL,
)
_STRIDE = 10_000  # tokens between two looks at the limits
_REST_OF_LINE = re.compile(r"[^\r\n]*")
_TIME = r"(?:[0-9]+\.[0-9]\w*|\w+|\([^()\r\n]*\))"
_UNCLOSED = re.compile(
    rf"[ \t]*{_TIME}(?:[ \t]*(?:\.\.|[-+*/%])[ \t]*{_TIME})*+(?P<closer>[ \t]*(?:@[ \t]*/?[ \t]?/|@|//))?"
)
_SPACED_ANNOTATION = re.compile(r"//[ \t]+@[^@]+@//")
_STARRED_ANNOTATION = re.compile(r"/\*@([\w. ()*+-]{1,40})@\*/")
_SHORT_NUMBER = re.compile(r"[0-9][\w.]{0,30}")
_SUFFIXED_INTEGER = re.compile(r"(0[xX][0-9a-fA-F]+|0[bB][01]+|[0-9]+)(?:[uU][lL]{0,2}|[lL]{1,2}[uU]?)")
_QUOTED = re.compile(r"""["“”][^"“”\r\n]*["“”]|['‘’][^'‘’\r\n]*['‘’]""")

_LOOKALIKES = {
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212", "-"),
    **dict.fromkeys("×∗·⋅", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("⇒→⟹", "=>"),
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "∧": "&&",
    "∨": "||",
    "¬": "!",
    "…": "..",
    "...": "..",
}


class Lexer:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[Token] = []
        self.comments: list[Token] = []
        self.diagnostics: list[Diagnostic] = []
        self._counts = {"error": 0, "warning": 0}

    @property
    def gave_up(self) -> bool:
        return self._counts["error"] > limits.ERRORS

    def read(self, position: int, stop: int) -> None:
        while position < stop and not self.gave_up and len(self.tokens) <= limits.TOKENS:
            position = self._read_plain(position, stop)

    def _read_plain(self, position: int, stop: int) -> int:
        """Reads up to and through the first thing that needs a closer look, and says where that ends."""
        add, make, kinds = self.tokens.append, tuple.__new__, KINDS
        end = stop
        for match in islice(_NEXT.finditer(self.text, position, stop), _STRIDE):
            if text := match[1]:
                start, end = match.span(1)
                add(make(Token, (kinds.get(text, "NAME"), text, start, end)))
                continue
            group = match.lastgroup
            if group is None:
                return stop
            text, (start, end) = match[group], match.span(group)
            if group == "integer":
                add(make(Token, ("NUMBER", text, start, end)))
            elif group == "literal":
                add(make(Token, ("LITERAL", text, start, end)))
            elif group == "comment":
                self._comment(text, Span(start, end))
            elif group == "number":
                add(Token("NUMBER", self._number(text, Span(start, end)), start, end))
                return end
            else:
                return self._unusual(text, Span(start, end), stop)
        return end

    def _report(self, diagnostic: Diagnostic) -> None:
        self._counts[diagnostic.severity] += 1
        if self._counts[diagnostic.severity] <= limits.ERRORS + 1:
            self.diagnostics.append(diagnostic)

    def _comment(self, text: str, span: Span) -> None:
        self.comments.append(Token("COMMENT", text, *span))
        if _SPACED_ANNOTATION.match(text):
            gap = Span(span.start + 2, span.start + text.index("@"))
            message = "this is a comment, not an annotation, because of the space after `//`"
            self._report(
                warning("spaced-annotation", message, span, replacement(gap, "", "Remove the space"))
            )
        elif starred := _STARRED_ANNOTATION.fullmatch(text):
            message = "this is a comment: an annotation stands between `//@` and `@//`"
            self._report(
                warning("spaced-annotation", message, span, replacement(span, f"//@{starred[1]}@//"))
            )

    def _number(self, text: str, span: Span) -> str:
        """A well-formed spelling of the number, or of a stand-in for it."""
        if (
            len(text) > limits.DIGITS
            and sum(sign not in ".mun\u00b5\u03bcs" for sign in text) > limits.DIGITS
        ):
            self._report(error("limit", f"a number may have at most {limits.DIGITS} digits", span))
            return "1"
        if len(text) > 2 * limits.DIGITS:
            self._report(error("bad-number", f"{quote(text)} is not a number", span))
            return "1"
        if text[0] == ".":
            meant = "0" + text
            self._report(error("bad-number", "a number starts with a digit", span, replacement(span, meant)))
            return self._number(meant, span)
        if suffixed := _SUFFIXED_INTEGER.fullmatch(text):
            text = suffixed[1]
        number = read_number(text)
        if number.unit and number.unit not in UNITS:
            return self._bad_suffix(text, number.unit, span)
        if is_rate(text) and number.numerator == 0:
            self._report(error("bad-number", "a rate of 0 has no period", span))
            return "1s"
        if text.isdigit() and text[0] == "0" and number.numerator > 7:
            message = f"{quote(text)} is read as decimal {number.numerator}, not as octal"
            self._report(warning("leading-zero", message, span, replacement(span, str(number.numerator))))
        return text

    def _bad_suffix(self, text: str, suffix: str, span: Span) -> str:
        digits = text[: -len(suffix)]
        meant = None
        message = f"{quote(text)} is not a number"
        if unit := unit_meant(suffix):
            meant, message = digits + unit, f"the unit {quote(suffix)} is written `{unit}`"
        elif re.fullmatch(r"(_[0-9]+)+([mun\u00b5\u03bc]?s)?", suffix):
            meant, message = text.replace("_", ""), "a number has no `_` between its digits"
        elif suffix.isalpha():
            message = f"{quote(suffix)} is not a unit"
        if meant:
            self._report(error("bad-number", message, span, replacement(span, meant)))
        else:
            hint = "a time is a number of ticks, or has a unit: ns, us, ms, s, min, h, Hz, kHz or MHz"
            self._report(error("bad-number", message, span, hint=hint))
        return meant or "1"

    def _unusual(self, text: str, span: Span, stop: int) -> int:
        if text == "//@":
            return self._unclosed_annotation(span)
        if text == "/*":
            self.comments.append(Token("COMMENT", self.text[span.start : stop], span.start, stop))
            fix = insertion(self._line_end(span.end), " */", "Close the comment at the end of the line")
            self._report(error("unclosed-comment", "this `/*` has no `*/`", span, fix))
            return stop
        if text.isidentifier() or text.isalpha():
            return self._name(span.start, stop)
        if text == "#":
            return self._directive(span)
        if quoted := _QUOTED.match(self.text, span.start, min(stop, span.start + 1000)):
            self.tokens.append(Token("MISSING", "", *quoted.span()))
            mark = '"' if text in '"“”' or len(quoted[0]) != len("'c'") else "'"
            fix = replacement(Span(*quoted.span()), mark + quoted[0][1:-1] + mark)
            message = "text stands between straight double quotes, and one character between single ones"
            self._report(error("bad-character", message, Span(*quoted.span()), fix))
            return quoted.end()
        self._stray(text, span)
        return span.end

    def _line_end(self, position: int) -> int:
        match = _REST_OF_LINE.match(self.text, position)
        assert match
        return match.end()

    def _name(self, start: int, stop: int) -> int:
        end = start + 1
        while end < stop and (
            ("a" + (sign := self.text[end])).isidentifier() or sign.isalpha() or sign in "\u200c\u200d\xad"
        ):
            end += 1
        name = unicodedata.normalize("NFC", self.text[start:end].replace("\xad", ""))
        if len(name) > limits.NAME:
            name = name[: limits.NAME]
            self._report(
                error("limit", f"a name may have at most {limits.NAME} characters", Span(start, end))
            )
        self.tokens.append(Token(KINDS.get(name, "NAME"), name, start, end))
        return end

    def _directive(self, span: Span) -> int:
        end = self._line_end(span.end)
        line = Span(span.start, end)
        self.comments.append(Token("COMMENT", self.text[span.start : end], *line))
        if define := re.match(r"#\s*+define\s++(\w++)\s++([^/]*[^/\s])", self.text[span.start : end]):
            written = Span(span.start, span.start + define.end())
            fix = replacement(written, f"const {define[1]} = {define[2]};")
            self._report(error("bad-character", "there is no `#define`: use `const`", written, fix))
        else:
            is_directive = self.text.startswith(("#include", "#if", "#else", "#endif", "#pragma"), span.start)
            message = "there is no preprocessor" if is_directive else "a comment starts with `//`"
            self._report(
                error("bad-character", message, span, replacement(span, "//", "Comment it with `//`"))
            )
        return end

    def _stray(self, text: str, span: Span) -> None:
        meant = _LOOKALIKES.get(text) or unicodedata.normalize("NFKC", text)
        if meant == "-" and self._is_within_range(span):
            meant = ".."
        name = unicodedata.name(text, "control character").lower() if len(text) == 1 else None
        shown = quote(text) if name is None or text.isascii() else f"{quote(text)} ({name})"
        if meant in KINDS:
            self.tokens.append(Token(KINDS[meant], meant, *span))
            self._report(error("lookalike", f"{shown} is not `{meant}`", span, replacement(span, meant)))
        else:
            fix = replacement(span, "", f"Remove {quote(text)}")
            self._report(error("bad-character", f"{shown} has no meaning here", span, fix))

    def _is_within_range(self, dash: Span) -> bool:
        """As in `sleep(1–3)`, where a minus would give a negative time."""
        kinds = [token.kind for token in self.tokens[-3:]]
        opens_time = kinds[-2:-1] in (["@"], ["//@"]) or kinds[:2] in (["sleep", "("], ["sleep_until", "("])
        if not (opens_time and kinds[-1] == "NUMBER" and self.tokens[-1].end == dash.start):
            return False
        high = _SHORT_NUMBER.match(self.text, dash.end)
        return high is not None and is_less(self.tokens[-1].text, high.group())

    def _unclosed_annotation(self, span: Span) -> int:
        message = "this `//@` has no `@//` on its line"
        line_end = self._line_end(span.end)
        match = _UNCLOSED.match(self.text, span.end, line_end)
        rest = self.text[match.end() : line_end].strip() if match else ""
        if match is None or not (match["closer"] or not rest or ";" in rest or "{" in rest):
            self.comments.append(Token("COMMENT", self.text[span.start : line_end], span.start, line_end))
            fix = insertion(span.start + 2, " ", "Make it a comment")
            hint = "`//@` always starts an annotation, as in `//@2@//`"
            self._report(error("unclosed-annotation", message, span, fix, hint=hint))
            return line_end
        closer = Span(match.start("closer") if match["closer"] else match.end(), match.end())
        self.tokens.append(Token("//@", "//@", *span))
        self.read(span.end, closer.start)
        self.tokens.append(Token("@//", "@//", *closer))
        fix = replacement(closer, "@//", "Close the annotation with `@//`")
        self._report(error("unclosed-annotation", message, Span(span.start, closer.end), fix))
        return closer.end
