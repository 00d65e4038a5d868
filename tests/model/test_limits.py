"""Past a limit the refusal is clear and comes before the work; up to it, all is well."""

import pickle
import subprocess
import sys

import pytest

from tests.syntax.texts import in_thread, only_diagnostic, program_of
from tickproof.model.compile import compile_text
from tickproof.syntax import limits
from tickproof.syntax.formatter import format_text

PAIRS = "assert a[k] before a[m];"
SQUARES = "const A0 = 99;" + "".join(f"const A{n + 1} = A{n} * A{n};" for n in range(60))
TOO_MUCH = {
    "characters": (" " * (limits.CHARACTERS + 1), "4,000,000 characters"),
    "tokens": (";" * (limits.TOKENS + 1), "1,000,000 words and signs"),
    "name": (f"thread {'a' * 256} {{}}", "255 characters"),
    "digits": (in_thread(f"sleep({'9' * 5000});"), "100 digits"),
    "computed digits": (SQUARES + in_thread(""), "100 digits"),
    "shift": (in_thread(f"sleep(1 << {'9' * 50});"), "100 digits"),
    "parentheses": (in_thread("@1 x = " + "(" * 100_000), "100 levels"),
    "threads": ("thread c[k in 1..1000000000000] {}", "the limit is 50,000"),
    "family": ("thread c[k in 1..40000] {" + "@1 j[k] = 1;" * 100 + "}", "the limit is 2,000,000"),
    "instances": (in_thread("loop 1000000000 { loop 1000000000 { @1 skip; } }"), "the limit is 1,000,000"),
    "idle iterations": (in_thread("loop 1000000000 {}") + "bound 3;", "the limit is 1,000,000"),
    "bindings": (in_thread("loop 10000 { a: @1 skip; }") + PAIRS, "100,000,000 bindings"),
}
UNDER_CAPS = """
import resource, sys
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))
from tickproof.model.compile import compile_text
for each in compile_text(sys.stdin.read()).diagnostics:
    print(each.code, ascii(each.message))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no resource limits")
@pytest.mark.parametrize("case", TOO_MUCH)
def test_refusals_under_a_cap_on_memory_and_time(case):
    text, words = TOO_MUCH[case]
    run = subprocess.run(
        [sys.executable, "-c", UNDER_CAPS], input=text, capture_output=True, text=True, check=True
    )
    (line,) = run.stdout.splitlines()
    assert line.startswith("limit ") and words in line


@pytest.mark.parametrize(
    "text",
    [
        "thread c[k in 1..3000] { loop 100 { a: @1 j[k] = 1; sleep(k); } } assert c[k].a before c[k+1].a;",
        in_thread("loop 10000 { a: @1 skip; sleep(1); }") + "assert a[k] before a[k+1];",
        in_thread("every 1us { a: @1us skip; }") + PAIRS,
        in_thread("loop 1000000000000 { a: @1 skip; }") + PAIRS + "bound 50;",
        in_thread("@1 x = " + "1 + " * 5000 + "1;"),
        "".join(f"const A{n} = A{n + 1};" for n in range(5000))
        + "const A5000 = 1;"
        + in_thread("sleep(A0);"),
    ],
    ids=["threads", "iterations", "endless", "bounded", "long sum", "long chain"],
)
def test_real_use_is_well_within_them(text):
    assert compile_text(text).diagnostics == ()


def test_the_callers_bound_counts_too():
    assert compile_text(in_thread("loop 1000000000000 { @1 skip; }"), bound=50).program


NESTINGS = {
    "loops": ("", "loop 1 {", "@1 skip;", "}", ""),
    "else if": ("", "@1 if (1) {} else ", "{}", "", ""),
    "code": ("@1 {", "if (1) ", "skip;", "", "}"),
    "sums": ("@1 x = ", "(x + ", "1", ")", ";"),
    "calls": ("@1 x = ", "f(", "1", ")", ";"),
    "constants": ("sleep(", "(1 || ", "1", ")", ");"),
    "conditionals": ("sleep(", "1 ? 1 : ", "1", "", ");"),
    "a time within loops": ("loop 1 {" * 5 + "sleep(", "(1 + ", "1", ")", ");" + "}" * 5),
}


@pytest.mark.parametrize("kind", NESTINGS)
def test_nesting_up_to_the_limit_does_not_overflow_the_stack(kind):
    head, opening, core, closing, tail = NESTINGS[kind]
    deep, too_deep = (in_thread(head + opening * n + core + closing * n + tail) for n in (94, 101))
    program = program_of(format_text(deep))
    assert pickle.loads(pickle.dumps(program)) == program
    assert only_diagnostic(too_deep).message == "this is nested too deeply: the limit is 100 levels"


@pytest.mark.parametrize("line", ["$\n", "@1 x = 1\n", "x = 1;\n"])
def test_errors_beyond_the_hundredth_are_summed_up(line):
    diagnostics = compile_text(in_thread(line * 1000)).diagnostics
    assert len(diagnostics) == limits.ERRORS + 1
    assert diagnostics[-1].message == "there are more errors from here on; only the first 100 are shown"
