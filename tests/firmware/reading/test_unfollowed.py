"""What cannot be followed is listed with its place, and forbids a proof if it could hide a race."""

import pytest

from tests.firmware.reading.beside_a_handler import check_step
from tests.firmware.support import check

STEP = "void step(void) {}"
BUMP = "void bump(void) { count++; }"
# The kind, and the code. The place is always on its second line.
HIDING = {
    "a pointer given away": ("pointer", "\nlibrary(&count);"),
    "a pointer within what is given away": ("pointer", "int *all[] = {&count};\nlibrary(all);"),
    "a pointer given to hardware": ("pointer", "\nDMA1->CMAR = (uint32_t) &count;"),
    "a variable given to an unknown macro": ("pointer", "\nINCREMENT(count);"),
    "a pointer that is lost on the way": (
        "pointer",
        "int *p = &count; void step(void) {\n++*(int *) ((uintptr_t) p ^ key()); }",
    ),
    "a call through an unknown pointer": ("call", "void (*f)(void) = lookup();\nf();"),
    "a call through a pointer that nothing sets": ("call", "void (*f)(void); void step(void) {\nf(); }"),
    "a call of an address": ("call", "\n((void (*)(void)) 0x8000)();"),
    "a task whose code is missing": ("call", '\nxTaskCreate(elsewhere, "", 9, 0, 1, 0);'),
    "a function given away": ("callback", BUMP + "void step(void) {\nlibrary(bump); }"),
    "a function given to a known call": ("callback", BUMP + "void step(void) {\nHAL_TIM_Config(bump); }"),
    "a function in a table": ("callback", BUMP + STEP + "\nvoid (*const vectors[])(void) = {bump};"),
    "a function in an unknown macro": ("callback", BUMP + STEP + "\nSHELL_COMMAND(up, bump);"),
    "a function made by an unknown macro": ("callback", STEP + "\nTASK(blink) { count++; }"),
    "a function named like a handler": ("callback", STEP + "\nvoid tim3_isr(void) { count++; }"),
    "assembly": ("assembly", '\n__asm__("inc count");'),
    "a parse error": ("syntax", "\nint a = ) 3;"),
    "a parse error between functions": ("syntax", STEP + "\n@ { count++; }"),
    "a block of an unknown macro": ("syntax", "\nFOR_EACH(item) { use(item); }"),
    "missing code": ("syntax", '\n#include "body.inc"\n'),
    "a test that cannot be worked out": ("syntax", "\n#if 1 +\ncount++;\n#endif\n"),
    "a directive in a macro's arguments": ("limit", "\nUNUSED(count++\n#if 1\n#endif\n);"),
    "a missing #endif": ("syntax", "\n#if 1\n"),
    "a case within a loop": (
        "syntax",
        "\nswitch (pick()) { case 0: while (ready()) { break; case 1: count++; } }",
    ),
}


@pytest.mark.parametrize(("kind", "code"), HIDING.values(), ids=HIDING)
def test_it_forbids_a_proof(kind, code):
    result = check_step(code)
    assert (kind, "main.c:3", True) in result.gaps
    assert result.race_search == "unknown"


HIDING_IN_CPP = {
    "an override that a library calls": (
        "callback",
        "struct C : Callbacks { void onWrite() { count++; } }; void step() {\nServer.listen(new C()); }",
    ),
    "a lambda given away": ("callback", "void step() {\nServer.on([] { count++; }); }"),
    "std::thread": ("callback", BUMP + "void step() {\nstd::thread t(bump); }"),
    "std::bind": (
        "callback",
        "struct C { void f() { count++; } } c; void step() {\nlater(std::bind(&C::f, &c)); }",
    ),
    "a pointer to a method": (
        "call",
        "struct C { void f() { count++; } } c; void step() { auto p = pick();\n(c.*p)(); }",
    ),
    "a conversion": (
        "callback",
        "struct C {\noperator bool() { return count++; } } c; void step() { if (c) {} }",
    ),
    "a copy": (
        "callback",
        "struct C {\nC(const C &) { count++; } }; void f(C) {} extern C c; void step() { f(c); }",
    ),
    "a reference that a library takes": ("pointer", "void fill(int &); void step() {\nfill(count); }"),
    "a reference that a method takes": (
        "pointer",
        "struct C { void f(int &); } c; void step() {\nc.f(count); }",
    ),
    "a template's pointer": ("pointer", "template <int *P> void f() { ++*P; } void step() {\nf<&count>(); }"),
    "a template's function": ("call", "template <void F()> void f() {\nF(); } void step() { f<g>(); }"),
    "a class within a function": ("syntax", "void step() {\nstruct C { void f() { count++; } } c; c.f(); }"),
}


@pytest.mark.parametrize(("kind", "code"), HIDING_IN_CPP.values(), ids=HIDING_IN_CPP)
def test_it_forbids_a_proof_in_cpp(kind, code):
    result = check_step(code, "main.cpp")
    assert (kind, "main.cpp:3", True) in result.gaps
    assert result.race_search == "unknown"


HARMLESS = {
    "a pointer to what one thread uses": ("pointer", "int own; void step(void) {\nlibrary(&own); }"),
    "a pointer from a library": ("pointer", "\n*lookup() = 1;"),
    "a guard on one path": ("guard", "\nif (ready()) __disable_irq();"),
    "a callback that shares nothing": (
        "callback",
        "int own; void f(void) { own++; } void step(void) {\nlibrary(f); }",
    ),
}


@pytest.mark.parametrize(("kind", "code"), HARMLESS.values(), ids=HARMLESS)
def test_it_is_listed_but_hides_nothing(kind, code):
    result = check_step(code)
    assert (kind, "main.c:3", False) in result.gaps
    assert result.is_clean


def test_two_unknown_pointers_may_meet():
    assert check_step("++*lookup();", handler="++*lookup()").race_search == "unknown"


def test_a_local_that_a_handler_reaches_forbids_a_proof():
    code = "int *shared; void step(void) { int own = 0; shared = &own; own++; }"
    assert check_step(code, handler="++*shared").gaps == [("pointer", "main.c:2", True)]


def test_a_handle_that_the_hal_passes_is_no_unknown_pointer():
    callback = "void HAL_TIM_PeriodElapsedCallback(TIM_HandleTypeDef *htim) { htim->Instance->CNT = 0; }"
    assert check_step(callback + STEP).gaps == []


@pytest.mark.parametrize("source", ["", "int n;", "void helper(void) {}", "void timer_isr(void) {}"])
def test_finding_no_thread_is_an_error(source):
    assert [code for code, _ in check(source).errors] == ["no-threads"]
