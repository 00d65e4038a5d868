"""Each way to reach a variable in C. The handler does `count++` throughout."""

import pytest

from tests.firmware.reading.beside_a_handler import check_step

OFF, ON = "__disable_irq();", "__enable_irq();"

RACY = {
    "increment": "count++;",
    "compound assignment": "count |= 4;",
    "read, then cleared": "int n = count; count = 0; use(n);",
    "in a condition": "if (count-- > 0) {}",
    "in a comma": "int a; a = 1, count++;",
    "in an index": "int a[4]; a[count++ & 3] = 0;",
    "in an argument": "use(count++);",
    "in an initialiser list": "int a[2] = {1, count++};",
    "in a long initialiser list": "int a[70] = {" + "0, " * 69 + "count++};",
    "in a compound literal": "use((struct point){.x = count++});",
    "in the length of an array": "int a[count++];",
    "in a statement expression": "int a = ({ int t = count; count = t + 1; t; });",
    "right of &&": "if (ready() && count++) {}",
    "in ?:": "ready() ? count++ : 0;",
    "in ?: with no middle": "int a = ready() ?: count++;",
    "in the step of a for": "for (int i = 0; i < 3; i++, count++) {}",
    "in the test of a do": "do {} while (count--);",
    "in the subject of a switch": "switch (count++) { default: break; }",
    "in a return": "int next(void) { return count++; } void step(void) { next(); }",
    "cast to void": "(void) count++;",
    "a later iteration": "int first = 1; for (;;) { if (!first) count++; first = 0; }",
    "fall through": "switch (1) { case 1: use(0); case 2: count++; }",
    "a range of cases": "switch (3) { case 1 ... 5: count++; }",
    "a case with no braces": "switch (ready()) { case 1: if (ready()) break; count++; }",
    "after a continue in a switch": "for (int i = 0; i < 2; i++) switch (i) { case 0: continue; } count++;",
    "goto forward": "goto out; return; out: count++;",
    "goto back": "int again = 0; top: if (again) count++; again = 1; if (ready()) goto top;",
    "goto back with a pointer": "int a, *p = &a; top: ++*p; p = &count; if (ready()) goto top;",
    "goto past the guard": f"if (ready()) goto in; {OFF} in: count++; {ON}",
    "guard on one path": f"if (ready()) {{ {OFF} }} count++; {ON}",
    "guard ends between": f"{OFF} int n = count; {ON} {OFF} count = n + 1; {ON}",
    "guard ends in a callee": f"void f(void) {{ {ON} }} void step(void) {{ {OFF} f(); count++; }}",
    "guard ends in the loop": f"{OFF} while (ready()) {{ count++; {ON} }}",
    "guard restored to off": f"{OFF} __set_PRIMASK(0); count++;",
    "nested, then all on": f"{OFF} {OFF} {ON} count++; {ON}",
    "called with and without": f"void f(void) {{ count++; }} void step(void) {{ {OFF} f(); {ON} f(); }}",
    "a byte wraps": "uint8_t i = 255; i++; if (i == 0) count++;",
    "a cast wraps": "if ((uint8_t) 256 == 0) count++;",
    "a parameter wraps": "void f(uint8_t n) { if (!n) count++; } void step(void) { f(256); }",
    "a result wraps": "uint8_t f(void) { return 256; } void step(void) { if (!f()) count++; }",
    "a constant wraps": "const uint8_t n = 256; void step(void) { if (!n) count++; }",
    "unsigned below zero": "unsigned n = 0; if (n - 1 > 5) count++;",
    "a shift wraps": "unsigned n = 0x80000000; if (!(n << 1)) count++;",
    "what a table leaves out is zero": "const int all[3] = {1}; if (!all[pick()]) count++;",
    "what a designator leaves out is zero": "const int all[3] = {[1] = 1}; if (!all[0]) count++;",
    "a weak function's result": "__weak int on(void) { return 0; } void step(void) { if (on()) count++; }",
    "masked twice, restored once": f"int was = __get_PRIMASK(); {OFF} {OFF} __set_PRIMASK(was); count++;",
    "turned on by its register": "NVIC_DisableIRQ(TIM2_IRQn); NVIC->ISER[0] = 1 << 28; count++;",
    "a volatile local": "volatile int on = 0; if (on) count++;",
    "a float divides": "float f = 1; if (f / 2 > 0) count++;",
    "a bool is one": "bool b = 4; if (b == 1) count++;",
    "a local set through a pointer": "int on = 0, *p = &on; *p = 1; if (on) count++;",
    "a local set by a library": "int on = 0; fill(&on); if (on) count++;",
    "a local set by an unknown macro": "int on = 0; GET(on); if (on) count++;",
    "a local that a block hid": "{ int count = 0; count++; } count++;",
    "extern in a block": "int count = 0; { extern volatile int count; count++; }",
    "an enum within a function": "enum { ON }; void step(void) { enum { OFF, ON }; if (ON) count++; }",
    "a constant that a linker sets": "extern const int on; void step(void) { if (on) count++; }",
    "a weak constant": "__attribute__((weak)) const int on = 0; void step(void) { if (on) count++; }",
    "pointer": "volatile int *p = &count; ++*p;",
    "pointer to pointer": "volatile int *p = &count, **q = &p; ++**q;",
    "pointer parameter": "void f(volatile int *p) { p[0]++; } void step(void) { f(&count); }",
    "pointer result": "volatile int *f(void) { return &count; } void step(void) { ++*f(); }",
    "pointer result, indexed": "volatile int *f(void) { return &count; } void step(void) { f()[0]++; }",
    "pointer out parameter": "void f(int **p) { *p = &count; } void step(void) { int *p; f(&p); ++*p; }",
    "pointer global": "volatile int *p = &count; void step(void) { ++*p; }",
    "pointer set later": "volatile int *p; void step(void) { if (p) ++*p; p = &count; }",
    "pointer to const, cast": "const int *p = 0; void step(void) { p = &count; ++*(int *) p; }",
    "pointer in a table": "int *all[] = {0, &count}; void step(void) { ++*all[pick()]; }",
    "pointer in a struct": "struct s { int n, *p; } s = {.p = &count}; void step(void) { ++*s.p; }",
    "pointer after a bit-field": "struct s { int a : 1, b : 1; int *p; } s = {0, 0, &count};"
    "void step(void) { ++*s.p; }",
    "pointer with braces left out": "struct s { int n, *p; } s[2] = {1, 0, 2, &count};"
    "void step(void) { ++*s[1].p; }",
    "pointer after a designated index": "int *all[4] = {[2] = 0, &count}; void step(void) { ++*all[3]; }",
    "pointer in a copied struct": "struct s { int *p; } a = {&count};"
    "void step(void) { struct s b = a; ++*b.p; }",
    "pointer in a struct by value": "struct s { int *p; }; void f(struct s s) { ++*s.p; }"
    "void step(void) { f((struct s){&count}); }",
    "pointer to a compound literal": "struct s { int *p; }; void f(struct s *s) { ++*s->p; }"
    "void step(void) { f(&(struct s){&count}); }",
    "pointer in a union": "union { int *a; void *b; } u; void step(void) { u.b = &count; ++*u.a; }",
    "pointer through memcpy": "int *p = &count, *q; memcpy(&q, &p, sizeof p); ++*q;",
    "pointer kept as a number": "uint32_t at; void step(void) { at = (uint32_t) &count; ++*(int *) at; }",
    "pointer chosen by ?:": "int a; ++*(ready() ? &a : &count);",
    "pointer in varargs": "void f(int n, ...) { va_list a; va_start(a, n); ++*va_arg(a, int *); }"
    "void step(void) { f(1, &count); }",
    "pointer cast to an unknown type": "++*(Counter *) &count;",
    "pointer in a list": "struct n { struct n *next; int *p; } b = {0, &count}, a = {&b, 0};"
    "void step(void) { for (struct n *n = &a; n; n = n->next) if (n->p) ++*n->p; }",
    "pointer from a recursive call": "int *f(int n) { if (n) { ++*f(n - 1); } return &count; }"
    "void step(void) { f(pick()); }",
    "index before the pointer": "int *p = &count; 0[p]++;",
    "function pointer": "void f(void) { count++; } void (*p)(void) = f; void step(void) { (*p)(); }",
    "function table": "void f(void) { count++; } const struct { void (*run)(void); } all[] = {{0}, {&f}};"
    "void step(void) { all[pick()].run(); }",
    "function as an argument": "void f(void) { count++; } void g(void h(void)) { h(); }"
    "void step(void) { g(f); }",
    "function as a result": "void f(void) { count++; } void (*g(void))(void) { return f; }"
    "void step(void) { g()(); }",
    "function in parentheses": "void (f)(void) { count++; } void step(void) { (f)(); }",
    "function in the old style": "void f(p) int *p; { ++*p; } void step(void) { f(&count); }",
    "function with no type": "static f() { count++; } void step(void) { f(); }",
    "function within a function": "void f(void) { count++; } f();",
    "function by an alias": 'void f(void) { count++; } void g(void) __attribute__((alias("f")));'
    "void step(void) { g(); }",
    "function named like a library's": "void delay(void) { count++; } void step(void) { delay(); }",
    "macro named like a library's": "#define printf(x) count++\nvoid step(void) { printf(1); }",
    "cleanup attribute": "void f(int *p) { count++; } void step(void) { __attribute__((cleanup(f))) int a; }",
    "recursion": "void f(int n) { if (n) f(n - 1); else count++; } void step(void) { f(9); }",
    "mutual recursion": "void g(void); void f(void) { if (ready()) g(); } void g(void) { f(); count++; }"
    "void step(void) { f(); }",
    "memcpy there and back": "int n; memcpy(&n, &count, 4); n++; memcpy(&count, &n, 4);",
    "builtin memcpy": "int n = count + 1; __builtin_memcpy(&count, &n, 4);",
    "_Generic": "void f(void) { count++; } void step(void) { _Generic(1, int: f, default: f)(); }",
    "typeof": "__typeof__(count) n = count; count = n + 1;",
}

CLEAN = {
    "a read alone": "use(count);",
    "a write alone": "count = pick();",
    "a local of the same name": "int count = 0; count++;",
    "a parameter of the same name": "void f(int count) { count++; } void step(void) { f(count); }",
    "a field of the same name": "struct { int count; } s; void step(void) { s.count++; }",
    "masked": f"{OFF} count++; {ON}",
    "masked and restored": f"uint32_t was = __get_PRIMASK(); {OFF} count++; __set_PRIMASK(was);",
    "masked in assembly": '__asm volatile("cpsid i" ::: "memory"); count++; __asm volatile("cpsie i");',
    "masked in callees": f"void a(void) {{ {OFF} }} void b(void) {{ {ON} }}"
    "void step(void) { a(); count++; b(); }",
    "masked around a call": f"void f(void) {{ count++; }} void step(void) {{ {OFF} f(); {ON} }}",
    "early return under the guard": f"{OFF} if (ready()) {{ {ON} return; }} count++; {ON}",
    "goto under the guard": f"{OFF} if (ready()) goto out; count++; out: {ON}",
    "retry under the guard": f"again: {OFF} count++; {ON} if (ready()) goto again;",
    "switch under the guard": f"{OFF} switch (pick()) {{ case 1: count++; break; default: count--; }} {ON}",
    "its own interrupt off": "NVIC_DisableIRQ(TIM2_IRQn); count++; NVIC_EnableIRQ(TIM2_IRQn);",
    "dead by a constant": "enum { ON = 0 }; void step(void) { if (ON) count++; }",
    "dead by an argument": "void f(int on) { if (on) count++; } void step(void) { f(0); }",
    "dead after a return": "return; count++;",
    "sizeof": "use(sizeof(count++));",
    "never called": "void f(void) { count++; } void step(void) {}",
    "a pointer to another": "int other; void f(int *p) { ++*p; } void step(void) { f(&other); }",
    "a string that is walked": "void f(const char *s) { for (int i = 0; *s; s++) use(*(s + i++)); }"
    'void step(void) { f("text"); }',
    "an entry that is searched for": "struct e { int n; } all[2]; void step(void) { struct e *found = 0;"
    "for (int i = 0; i < pick(); i++) found = &all[i]; if (found) found->n++; }",
    "masked within a mask": f"void f(void) {{ int was = __get_PRIMASK(); {OFF} __set_PRIMASK(was); }}"
    f"void step(void) {{ {OFF} f(); count++; {ON} }}",
    "an array of registers": "GPIOA->AFR[pick()] |= 1; CAN1->box[0].TIR = 0;",
    "a register": "*(volatile uint32_t *) 0x40000000 |= 1; GPIOA->ODR ^= 1;",
    "a register kept in a table": "struct { Port *p; } all[] = {{GPIOA}, {GPIOB}};"
    "void step(void) { all[pick()].p->ODR ^= 1; }",
}


@pytest.mark.parametrize("code", RACY.values(), ids=RACY)
def test_a_lost_update_is_found(code):
    assert check_step(code).races == {"count": "lost update"}


@pytest.mark.parametrize("code", CLEAN.values(), ids=CLEAN)
def test_no_race_is_proved(code):
    result = check_step(code)
    assert result.is_clean and not result.gaps


BITS = "struct { unsigned a : 1, b : 1; } s;"
PAIR = "struct pair { int a, b; } s;"
SHAPES = {
    "wide": ("long long s;", "use(s);", "s = pick()", {"s": "torn"}),
    "wide by a typedef": ("typedef double real; real s;", "use(s);", "s = pick()", {"s": "torn"}),
    "flag": ("int s;", "if (s) s = 0;", "s = 1", {}),
    "two fields": (PAIR, "s.a++;", "s.b++", {}),
    "one field": (PAIR, "s.a++;", "s.a++", {"s.a": "lost update"}),
    "a struct is copied": (PAIR, "struct pair t = s;", "s.b = pick()", {"s": "torn"}),
    "memcpy": (PAIR, "struct pair t; memcpy(&t, &s, 8);", "s.b = pick()", {"s": "torn"}),
    "memset": (PAIR, "s.a++;", "memset(&s, 0, 8)", {"s.a": "lost update"}),
    "bit-fields share a word": (BITS, "s.a = 1;", "s.b = 1", {"s": "lost update"}),
    "a union is one": ("union { int a; char b; } s;", "s.a++;", "s.b++", {"s": "lost update"}),
    "a union with no name": (
        "struct { union { int a; char b; }; } s;",
        "s.a++;",
        "s.b++",
        {"s.a": "lost update"},
    ),
    "two elements": ("int s[2];", "s[0]++;", "s[1]++", {}),
    "any element": ("int s[2];", "s[0]++;", "s[pick()]++", {"s[0]": "lost update"}),
    "a moved pointer": ("int s[2];", "int *p = &s[0]; p++; ++*p;", "s[1]++", {"s": "lost update"}),
    "a pointer moved over fields": (PAIR, "int *p = &s.a; p[1]++;", "s.b++", {"s": "torn"}),
    "a pointer to the first field": (
        PAIR,
        "((struct pair *) &s.a)->b++;",
        "s.b++",
        {"s.b": "lost update"},
    ),
    "bytes read as a wide number": ("char s[8];", "use(*(uint64_t *) s);", "s[3] = pick()", {"s": "torn"}),
    "a string": ("char s[9];", "puts(s);", 'sprintf(s, "%d", pick())', {"s": "torn"}),
    "a helper takes the address of a field": (
        PAIR + "struct pair t; void f(struct pair *p) { int *a = &p->a; ++*a; }",
        "f(&s);",
        "f(&t)",
        {},
    ),
    "a helper keeps a pointer in a struct": (
        "int s, t; void f(int *p) { struct { int *p; } job = {p}; ++*job.p; }",
        "f(&s);",
        "f(&t)",
        {},
    ),
    "a static local": ("void f(void) { static int s; s++; }", "f();", "f()", {"s": "lost update"}),
    "another local": ("void f(void) { int s[1]; s[0]++; }", "f();", "f()", {}),
    "an atomic": ("_Atomic int s;", "s++;", "s++", {}),
    "atomic builtins": ("int s;", "__sync_fetch_and_add(&s, 1);", "__atomic_add_fetch(&s, 1, 5)", {}),
    "atomic on one side only": ("int s;", "s++;", "__sync_fetch_and_add(&s, 1)", {"s": "lost update"}),
    "allocated": ("int *s;", "if (!s) s = malloc(4); ++*s;", "++*s", {"s": "lost update"}),
    "a type named like a system's": (
        "typedef struct { int n; } motor_HandleTypeDef; motor_HandleTypeDef s;",
        "s.n++;",
        "s.n++",
        {"s.n": "lost update"},
    ),
    "a type named like a container": ("struct queue { int a, b; } s;", "s.a++;", "s.b++", {}),
    "a type within a function": (
        "void f(void) { struct t { double d; }; static struct t s; s.d = pick(); }",
        "f();",
        "f()",
        {"s.d": "torn"},
    ),
    "with a capital, in a missing header": ("", "Ticks++;", "Ticks++", {"Ticks": "lost update"}),
    "declared in a missing header": ("", "s++;", "s++", {"s": "lost update"}),
}


@pytest.mark.parametrize(("declared", "step", "handler", "races"), SHAPES.values(), ids=SHAPES)
def test_what_is_one_variable(declared, step, handler, races):
    result = check_step(f"{declared} void step(void) {{ {step} }}", handler=handler)
    assert result.races == races
    assert races or result.is_clean
