from random import Random

import pytest

from tests.fuzz import invariants, mutate
from tests.oracle.generate import BOUNDED_PROFILES, generate
from tests.oracle.printer import to_text
from tests.syntax.texts import program_of
from tickproof.syntax.formatter import format_text

UNTIDY = """

// head
const   N=4 ;const M=N*2+ - -1;// x
tick 1us;  // y
thread c [ k in 1 .. N - 1 ] priority N-k
{

\ta://@ 1 .. N * 2 @//x [ k + 1 ]+=f ( a , & y ) ;bb :@ ( 2*N ) ++ x;
 /* c */ sleep ( ? in 0 .. 2 ) ;


 every 10ms offset ? { r:@1 {x++;if(x>1)y=x?1:-2;} }
 loop{@1 skip;sleep(1);}
 if(*){
 long: //@2@//
 x=1;}
 else
 {
 // only
 }
 // last

}
assert n:c[k].a before
  c[k+1].a=>!(end(c[1].a)-start(c[1].a)<=5ms);ensure x
  ;"""

TIDY = """\
// head
const N = 4;
const M = N*2 + - -1;  // x
tick 1us;              // y

thread c[k in 1..N-1] priority N - k {
  a:  //@1..N*2@// x[k+1] += f(a, &y);
  bb: @(2*N) ++x;
  /* c */ sleep(? in 0..2);

  every 10ms offset ? { r: @1 { x++; if (x > 1) y = x ? 1 : -2; } }
  loop {
    @1 skip;
    sleep(1);
  }
  if (*) {
    long: //@2@//
          x = 1;
  } else {
    // only
  }
  // last
}

assert n: c[k].a before
    c[k+1].a => !(end(c[1].a) - start(c[1].a) <= 5ms);
ensure x;
"""


def test_layout():
    assert format_text(UNTIDY) == TIDY


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_line_ends_stay(line_end):
    assert format_text(UNTIDY.replace("\n", line_end)) == TIDY.replace("\n", line_end)


@pytest.mark.parametrize(
    "text", ["thread t { @1 x = ; }", "thread t {", "/* open", "thread t { sleep(2 ms); }"]
)
def test_a_text_with_a_syntax_error_is_refused(text):
    assert format_text(text) is None


@pytest.mark.parametrize(
    "text",
    [
        "",
        "// only a comment\n",
        "thread t {\n  if (*)\n    sleep(1);\n  else if (*) sleep(2);\n  else sleep(3);\n}\n",
        "\ufeffthread t {}\n",
        "thread e\u0301 { @0x10 µ = 1.50μs; }\n",
        "thread t { @(3- -1) x[1+ +1] = 1 & ~x; }\n",
        "/* a\n     b */\nthread t {}  // c\t\n",
    ],
)
def test_spellings_stay(text):
    assert format_text(text) == text


@pytest.mark.parametrize("seed", range(40))
def test_any_layout_keeps_its_comments_and_its_program_and_settles_at_once(seed):
    tour = mutate.TOUR.read_text(encoding="utf-8")
    text = mutate.respace(tour, Random(seed))
    assert invariants.check_text(text).program == program_of(tour)


@pytest.mark.parametrize("profile", BOUNDED_PROFILES)
def test_so_do_random_programs(profile):
    for seed in range(2):
        text = to_text(generate(profile, seed))
        assert invariants.check_text(mutate.respace(text, Random(seed))).program == program_of(text)
