"""Sources as they really are: several files, macros, encodings, vendors' words, and limits."""

import os

import pytest

from tests.firmware.reading.beside_a_handler import check_step
from tests.firmware.support import check, project, write
from tickproof.firmware import limits
from tickproof.firmware.origins import Request
from tickproof.firmware.reader import Cache, read_firmware

LOST = {"count": "lost update"}
HANDLER = "extern int count; void TIM2_IRQHandler(void) { count++; }\n"
MAIN = "int count; int main(void) { for (;;) step(); }\n"
STEP = "extern int count; void step(void) { count++; }\n"


def test_calls_are_followed_across_files_with_their_guards():
    files = {"src/main.c": MAIN, "src/irq.c": HANDLER, "lib/add.c": "void add(int *p) { ++*p; }"}
    step = "extern int count; void step(void) {{ {} add(&count); __enable_irq(); }}"
    assert check(files | {"src/step.c": step.format("__disable_irq();")}, quick=True).is_clean
    (race,) = check(files | {"src/step.c": step.format("")}).data["races"]
    victim = race["accesses"][0]
    assert victim["path"] == os.path.join("lib", "add.c")
    assert [call["function"] for call in victim["calls"]] == ["main", "step", "add"]


@pytest.mark.parametrize(("private", "suffix"), [("static {}", "c"), ("namespace {{ {} }}", "cpp")])
def test_what_is_private_to_two_files_is_two_things(private, suffix):
    own = private.format("int n;") + private.format("void add(void) { n++; }")
    files = {
        f"a.{suffix}": own + "void step(void) { add(); }",
        f"b.{suffix}": own + "void ADC_IRQHandler(void) { add(); }",
    }
    assert check(files | {"main.c": MAIN}, quick=True).is_clean


def test_a_constant_table_of_another_cpp_file():
    files = {
        "menu.h": "struct Item { void (*run)(); }; extern const Item menu[];",
        "menu.cpp": '#include "menu.h"\nextern int count; void up() { count++; } const Item menu[]{{up}};',
        "step.cpp": '#include "menu.h"\nvoid step() { menu[pick()].run(); }',
    }
    assert check(files | {"main.c": MAIN + HANDLER}, quick=True).races == LOST


def test_a_header_is_found_where_projects_keep_them():
    files = {
        "Core/Src/main.c": '#include "step.h"\n' + MAIN + HANDLER,
        "Core/Inc/step.h": "static inline " + STEP[18:],
    }
    assert check(files, paths=("Core/Src",), quick=True).races == LOST


def test_the_tabs_of_a_sketch_are_one_file():
    files = {
        "rain/rain.ino": "#define ADD count++\n"
        "static byte count; void setup() { start(); } void loop() { ADD; }",
        "rain/a.ino": "void start() { attachInterrupt(0, tip, LOW); }\nvoid tip() { ADD; }",
    }
    assert check(files, quick=True).races == LOST


def test_two_programs_are_refused():
    assert [code for code, _ in check({"a/main.c": MAIN, "b/main.c": MAIN}).errors] == ["programs"]


MACROS = {
    "object": "#define N count\nN++;",
    "function": "#define ADD(x, n) do { (x) += (n); } while (0)\nADD(count, f(1, 2));",
    "continued": "#define ADD \\\n  count \\\r\n  ++\nADD;",
    "pasted": "#define CAT(a, b) a ## b\n#define X(a) CAT(a, nt)\nX(cou)++;",
    "variadic": "#define CALL(f, ...) f(0, ##__VA_ARGS__)\nCALL(use); CALL(use, count++);",
    "__VA_OPT__": "#define CALL(f, ...) f(0 __VA_OPT__(,) __VA_ARGS__)\nCALL(use); CALL(use, count++);",
    "named by another": "#define ADD(x) x++\n#define DO ADD\nDO(count);",
    "chosen by another": "#define SECOND(a, b) b\n#define ADD(x) SECOND(0, x++)\nSECOND(0, ADD)(count);",
    "its own name": "#define count (count)\ncount++;",
    "in a cycle": "#define A B\n#define B A\nuse(A); count++;",
    "a list": "#define ALL(X) X(other) X(count)\n#define ADD(n) n++;\nALL(ADD)",
    "redefined": "#define N other\n#undef N\n#define N count\nN++;",
    "#if": "#define LEVEL 3\n#if LEVEL * 2 > 5 && !defined(QUIET)\ncount++;\n#endif",
    "#elif": "#if 0\n#if 1\n#endif\n#elif 'A' == 0x41u\ncount++;\n#else\n#endif",
    "#ifndef": "# ifndef QUIET /* a\n b */\ncount++;\n# endif",
    "#if with a split brace": "#ifdef A\nif (a()) {\n#else\nif (b()) {\n#endif\ncount++; }",
    "in a string": '#define STEP\nuse("/* STEP"); count++; use("*/");',
    "after a quote in dead code": "#if 0\ndon't\n#endif\ncount++; use('a');",
}


@pytest.mark.parametrize("code", MACROS.values(), ids=MACROS)
def test_macros(code):
    result = check_step(f"\n{code}\n")
    assert result.races == LOST and not result.gaps


@pytest.mark.parametrize(("defines", "races"), [({}, {}), ({"MODE": "1"}, {}), ({"MODE": "2"}, LOST)])
def test_a_define_from_the_command_line_wins(defines, races):
    result = check_step("\n#define MODE 0\n#if MODE == 2\ncount++;\n#endif\n", defines=defines)
    assert result.races == races


def test_macros_hold_in_annotations():
    assert "@1ms..2ms" in check_step("\n#define LONGEST 2ms\n//@ 1ms..LONGEST @//\ncount++;").draft


def test_a_setting_that_one_file_defines_holds_in_all():
    files = {
        "main.c": "#define HZ 100\n#define configTICK_RATE_HZ HZ\n"
        'int main(void) { xTaskCreate(work, "", 9, 0, 1, 0); vTaskStartScheduler(); }',
        "a.c": "void work(void *p) { for (;;) {\n//@ 1ms @//\nf();\nvTaskDelay(pdMS_TO_TICKS(100)); } }",
    }
    assert "..100ms);" in check(files).draft


def test_code_that_is_left_out_for_lack_of_a_macro_is_mentioned():
    assert any(
        "TURBO" in each for each in check_step("\n#ifdef TURBO\ncount++;\n#endif\n").origins.assumptions
    )


def test_a_header_that_is_included_twice_with_other_macros():
    files = {
        "make.h": "void NAME(void) { BODY; }",
        "main.c": f'{MAIN}{HANDLER}#define NAME idle\n#define BODY\n#include "make.h"\n'
        '#undef NAME\n#undef BODY\n#define NAME step\n#define BODY count++\n#include "make.h"\n',
    }
    assert check(files, quick=True).races == LOST


def test_a_header_that_one_file_asks_for_its_definitions():
    files = {
        "all.h": "#ifdef DEFINE\n#define EXTERN\n#else\n#define EXTERN extern\n#endif\nEXTERN double d;\n"
        "#ifdef DEFINE\nvoid step(void) {\n#if 1\nuse(d);\n#endif\n}\n#endif\n",
        "a.c": '#include "all.h"\nvoid ADC_IRQHandler(void) { d = pick(); }',
        "main.c": '#define DEFINE\n#include "all.h"\n' + MAIN,
    }
    assert check(files, quick=True).races == {"d": "torn"}


TEXT = f'// Zähler, 5 µs\n{HANDLER}{MAIN}void step(void) {{\n  use("°C"); count++;\n}}\n'
ENCODED = {
    **{name: TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "latin-1")},
    "shift_jis": TEXT.replace("Zähler, 5 µs", "カウンタ")
    .encode("shift_jis")
    .replace("°".encode("shift_jis"), b"o"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "end of file mark": TEXT.encode() + b"\x1a",
    "no-break spaces": TEXT.replace("  ", "\u00a0\u00a0").encode(),
}


@pytest.mark.parametrize("data", ENCODED.values(), ids=ENCODED)
def test_encodings(data):
    result = check({"main.c": data}, quick=True)
    victim = result.data["races"][0]["accesses"][0]
    assert (victim["line"], victim["column"]) == (5, 14) and not result.gaps


VENDORS = [
    "void IRAM_FUNC step(void) { count++; }",
    "RAMFUNC void step(void) { count++; }",
    'static SECTION(".fast") void step(void) { count++; }',
    '__attribute__((section(".ram"), noinline)) void step(void) { count++; }',
    "static uint8_t buffer[4] ALIGN(4) = {0}; void step(void) { count++; }",
    "void step(void) { int a __unused = 0; count++; }",
    "typedef __packed struct { int a; } t; void step(void) { count++; }",
    "BEGIN_DECLS\nvoid step(void) { count++; }\nEND_DECLS\n",
    "void step(void) {\nENTER_TRACE\ncount++; }",
    "#pragma once\n#include <missing.h>\n#error no board\nvoid step(void) { count++; }",
]


@pytest.mark.parametrize("code", VENDORS)
def test_vendors_words_need_no_header(code):
    result = check_step(code)
    assert result.races == LOST and not result.gaps


def test_cyclic_includes_end():
    files = {"a.h": '#include "b.h"\n', "b.h": '#include "a.h"\n#include "main.c"\n' + STEP}
    assert check(files | {"main.c": '#include "a.h"\n' + MAIN + HANDLER}, quick=True).races == LOST


def chain(link, length):
    return "\n".join(link.format(n, n + 1) for n in range(length))


def test_includes_that_are_too_deep_forbid_a_proof():
    files = {f"{n}.h": f'#include "{n + 1}.h"' for n in range(limits.INCLUDE_DEPTH + 2)}
    result = check(files | {"main.c": '#include "0.h"\n' + MAIN + HANDLER}, quick=True)
    assert [kind for kind, _, _ in result.gaps] == ["limit"] and result.race_search == "unknown"


TOO_MUCH = {
    "deep macros": "\n" + chain("#define M{} M{}", limits.MACRO_DEPTH + 2) + "\nM0;",
    "long macros": "\n" + chain("#define M{0} M{1} M{1} M{1} M{1}", 30) + "\nM0;",
    "deep loops": chain("int *p{0} = 0; while (ready()) {{ p{0} = &count;", limits.LOOP_DEPTH + 1)
    + "}" * (limits.LOOP_DEPTH + 1),
    "deep calls": chain("void f{}(void) {{ f{}(); }}", limits.CALL_DEPTH + 2) + "void step(void) { f0(); }",
}


@pytest.mark.parametrize("code", TOO_MUCH.values(), ids=TOO_MUCH)
def test_passing_a_limit_forbids_a_proof(code):
    result = check_step(code)
    assert "limit" in [kind for kind, _, _ in result.gaps] and result.race_search == "unknown"


@pytest.mark.parametrize(
    ("limit", "value"), [("FILE_BYTES", 50), ("TOTAL_BYTES", 100), ("FILES", 2), ("THREADS", 1)]
)
def test_too_large_a_program_is_refused(monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert [code for code, _ in check({"a.c": MAIN, "b.c": HANDLER, "c.c": STEP}).errors] == ["limit"]


def test_too_deep_a_nesting_is_refused():
    assert [code for code, _ in check_step("use(" + "-(" * 30_000 + "1" + ")" * 30_001 + ";").errors] == [
        "limit"
    ]


@pytest.mark.parametrize(
    ("files", "path"), [({}, "absent"), ({"a.txt": ""}, "a.txt"), ({"a.c": b"\0\xff\0"}, ".")]
)
def test_what_is_no_source_is_refused(files, path):
    assert [code for code, _ in check(files, paths=(path,)).errors] == ["unreadable"]


def test_only_the_file_that_changed_is_parsed_again():
    cache, request = Cache(), Request((".",))
    with project({"a.c": MAIN, "b.c": HANDLER, "c.c": "void step(void) {}"}):
        read_firmware(request, cache)
        before = cache.parses
        write(".", {"c.c": STEP})
        assert read_firmware(request, cache).draft == read_firmware(request).draft
        assert cache.parses == before + 1
        cache.open_texts[os.path.realpath("c.c")] = "\n\n" + STEP
        assert "c.c:3" in read_firmware(request, cache).draft
