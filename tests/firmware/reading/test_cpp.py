"""Each way to reach a variable that C++ adds. The handler does `count++` throughout."""

import pytest

from tests.firmware.reading.beside_a_handler import check_step

LOCK = "struct Lock { Lock() { __disable_irq(); } ~Lock() { __enable_irq(); } };"
BASE = "struct B { virtual void run() {} void go() { run(); } }; struct D : B { void run() { count++; } } d;"

# What is declared, and what `step` does.
RACY = {
    "reference": ("", "auto &r = count; r++;"),
    "reference in braces": ("", "volatile int &r{count}; r++;"),
    "reference global": ("volatile int &r = count;", "r++;"),
    "reference parameter": ("void f(volatile int &r) { r++; }", "f(count);"),
    "reference result": ("volatile int &f() { return count; }", "f()++;"),
    "reference result, read": ("volatile int &f() { return count; }", "count = f() + 1;"),
    "reference member": ("struct C { int &r; C(int &x) : r(x) {} void f() { r++; } } c(count);", "c.f();"),
    "reference member, outside": ("struct C { int &r; }; C c{count};", "c.r++;"),
    "reference from ?:": ("int other;", "(ready() ? count : other)++;"),
    "reference to a local": ("", "int on = 0; int &r = on; r = 1; if (on) count++;"),
    "reference out parameter": (
        "void f(bool &on) { on = true; }",
        "bool on = false; f(on); if (on) count++;",
    ),
    "reference to a pointer": ("void f(int *&p) { p = &count; }", "int *p = nullptr; f(p); ++*p;"),
    "method": ("struct C { void f() { count++; } } c;", "c.f();"),
    "method outside": ("class C { public: void f(); }; void C::f() { count++; } C c;", "c.f();"),
    "method of a temporary": ("struct C { void f() { count++; } };", "C().f();"),
    "method of a copy": ("struct C { void f() { count++; } }; C make() { return C{}; }", "make().f();"),
    "method of an auto": ("struct C { void f() { count++; } };", "auto c = C(); c.f();"),
    "method of a member": ("struct A { void f() { count++; } }; struct B { A a; } b;", "b.a.f();"),
    "method of a new object": ("struct C { void f() { count++; } };", "auto *c = new C; c->f();"),
    "method of a smart pointer": (
        "struct C { void f() { count++; } }; std::unique_ptr<C> c;",
        "c = std::make_unique<C>(); c->f();",
    ),
    "method of an element": ("struct C { void f() { count++; } }; std::vector<C> all;", "all[0].f();"),
    "method in a range": ("struct C { void f() { count++; } } all[2];", "for (auto &c : all) c.f();"),
    "method of a singleton": (
        "struct C { static C &get() { static C c; return c; } void f() { count++; } };",
        "C::get().f();",
    ),
    "methods in a chain": ("struct C { C &a() { return *this; } void b() { count++; } } c;", "c.a().b();"),
    "method of a base": ("struct B { void f() { count++; } }; struct D : B {} d;", "d.f();"),
    "method named by its base": (
        "struct B { void f() { count++; } }; struct D : B { void f() { B::f(); } } d;",
        "d.f();",
    ),
    "method hidden, not virtual": (
        "struct B { void f() { count++; } }; struct D : B { void f() {} } d;",
        "B *b = &d; b->f();",
    ),
    "static method": ("struct C { static void f() { count++; } };", "C::f();"),
    "virtual": (BASE, "B *b = &d; b->run();"),
    "virtual from the base": (BASE, "d.go();"),
    "constructor": ("struct C { C() { count++; } };", "C c;"),
    "constructor of a temporary": ("struct C { C(int) { count++; } };", "use(C(1));"),
    "constructor in braces": ("struct C { C(int) { count++; } };", "use(C{1});"),
    "constructor that converts": ("struct C { C(int) { count++; } };", "C c = 1;"),
    "constructor of a base": ("struct B { B() { count++; } }; struct D : B {};", "D d;"),
    "constructor of a member": ("struct A { A() { count++; } }; struct B { A a; B() {} };", "B b;"),
    "constructor of an array": ("struct C { C() { count++; } };", "C all[2];"),
    "constructor of a static": ("struct C { C() { count++; } };", "static C c;"),
    "default member value": ("struct C { int *p = &count; } c;", "++*c.p;"),
    "destructor": ("struct C { ~C() { count++; } };", "C c;"),
    "destructor of a member": ("struct A { ~A() { count++; } }; struct B { A a; };", "B b;"),
    "delete": ("struct C { ~C() { count++; } };", "delete new C;"),
    "default argument": ("void f(int *p = &count) { ++*p; }", "f();"),
    "default argument, declared": ("void f(int = count++); void f(int) {}", "f();"),
    "overload": ("void f(int) {} void f(float) { count++; }", "f(1.5f);"),
    "overload by reference": ("void f(char) {} void f(int &r) { r++; }", "f(count);"),
    "operator ++": ("struct C { void operator++() { count++; } } c;", "++c;"),
    "operator +=": ("struct C { void operator+=(int n) { count += n; } } c;", "c += 2;"),
    "operator =": ("struct C { void operator=(int n) { count += n; } } c;", "c = 2;"),
    "operator ()": ("struct C { void operator()() { count++; } } c;", "c();"),
    "operator []": ("struct C { int &operator[](int) { return count; } } c;", "c[0]++;"),
    "operator <<, free": ("struct C {} c; void operator<<(C &, int) { count++; }", "c << 1;"),
    "lambda": ("", "auto f = [] { count++; }; f();"),
    "lambda at once": ("", "[]() { count++; }();"),
    "lambda global": ("auto f = [] { count++; };", "f();"),
    "lambda captures a pointer": ("", "auto *p = &count; auto f = [=] { ++*p; }; f();"),
    "lambda captures with a value": ("", "auto f = [p = &count] { ++*p; }; f();"),
    "lambda sets a local": ("", "bool on = false; auto f = [&] { on = true; }; f(); if (on) count++;"),
    "lambda made twice": (
        "void g(int on) { auto f = [=] { if (on) count++; }; f(); }",
        "g(0); g(1);",
    ),
    "lambda in std::function": ("std::function<void()> f;", "f = [] { count++; }; f();"),
    "template function": ("template <class T> void f(T &t) { t++; }", "f<int>(count);"),
    "template deduced": ("template <class T> void f(T t) { ++*t; }", "f(&count);"),
    "template class": ("template <class T> struct C { void f() { count++; } }; C<int> c;", "c.f();"),
    "template method outside": (
        "template <class T> struct C { void f(); }; template <class T> void C<T>::f() { count++; } C<int> c;",
        "c.f();",
    ),
    "template with a number": ("template <int N> void f() { if (N) count++; }", "f<1>();"),
    "template of a member's type": (
        "struct A { void f() { count++; } }; template <class T> struct C { T t; void f() { t.f(); } };"
        "C<A> c;",
        "c.f();",
    ),
    "template of a static method": (
        "struct A { static void f() { count++; } }; template <class T> void g() { T::f(); }",
        "g<A>();",
    ),
    "template with a pack": ("template <class... A> void f(A &...a) { (a++, ...); }", "f(count);"),
    "template hides a constant": (
        "const int N = 0; template <int N> void f() { if (N) count++; }",
        "f<1>();",
    ),
    "template's own constant": (
        "template <class T> struct S { static const int on = 0; };"
        "template <> struct S<int> { static const int on = 1; };",
        "if (S<int>::on) count++;",
    ),
    "reference as a trailing result": ("auto f() -> volatile int & { return count; }", "f()++;"),
    "range of a class": (
        "struct R { int *begin() { return &count; } int *end(); } all;",
        "for (auto &n : all) n++;",
    ),
    "the function beside a method": ("void f() { count++; } struct C { void f() { ::f(); } } c;", "c.f();"),
    "constructor of a parameter": ("struct C { C(int) { count++; } }; void f(const C &) {}", "f(1);"),
    "destructor of a parameter": ("struct C { ~C() { count++; } } c; void f(C) {}", "f(c);"),
    "a local that a stream fills": ("", "int on = 0; Serial >> on; if (on) count++;"),
    "namespace": ("namespace a::b { void f() { count++; } }", "a::b::f();"),
    "namespace by using": ("namespace a { void f() { count++; } } using namespace a;", "f();"),
    "namespace by an alias": ("namespace a { void f() { count++; } } namespace b = a;", "b::f();"),
    "namespace with no name": ("namespace { void f() { count++; } }", "f();"),
    "the global of a name": ("namespace a { int count; void f() { ::count++; } }", "a::f();"),
    "the global beside a local": ("", "int count = 0; ::count++;"),
    "extern C": ('extern "C" { void f() { count++; } }', "f();"),
    "friend": ("struct C { friend void f(C) { count++; } } c;", "f(c);"),
    "cast": ("", "++*const_cast<int *>(&count);"),
    "cast to a reference": ("", "const_cast<int &>(count)++;"),
    "if with an initialiser": ("", "if (int n = count; n > 0) count = n - 1;"),
    "switch with an initialiser": ("", "switch (count++; pick()) { default: break; }"),
    "structured binding": ("struct P { int n; int *p; } pair = {0, &count};", "auto [n, p] = pair; ++*p;"),
    "range over a list": ("", "for (auto *p : {&count}) ++*p;"),
    "catch": ("", "try { throw 1; } catch (...) { count++; }"),
    "catch, after the guard has gone": (
        "void f() { __enable_irq(); throw 1; }",
        "__disable_irq(); try { f(); __disable_irq(); } catch (...) { count++; }",
    ),
    "std::exchange": ("", "use(std::exchange(count, 0));"),
    "after the lock's scope": (LOCK, "{ Lock lock; } count++;"),
    "a lock with no name": (LOCK, "Lock(); count++;"),
}

CLEAN = {
    "a lock": (LOCK, "Lock lock; count++;"),
    "a lock and an early return": (LOCK, "Lock lock; if (ready()) return; count++;"),
    "a member of the same name": ("struct C { int count; void f() { count++; } } c;", "c.f();"),
    "a namespace's own": ("namespace a { int count; void f() { count++; } }", "a::f();"),
    "a method of another class": (
        "struct A { void f() { count++; } }; struct B { void f() {} } b;",
        "b.f();",
    ),
    "a virtual that is not overridden": (BASE + "B b;", "b.go();"),
    "a copy": ("void f(int n) { n++; }", "f(count);"),
    "dead by a constexpr": ("constexpr bool on = false;", "if (on) count++;"),
}


def check_cpp(declared, step, **options):
    return check_step(f"{declared}\nvoid step() {{ {step} }}", "main.cpp", **options)


@pytest.mark.parametrize("case", RACY.values(), ids=RACY)
def test_a_lost_update_is_found(case):
    assert check_cpp(*case).races == {"count": "lost update"}


@pytest.mark.parametrize("case", CLEAN.values(), ids=CLEAN)
def test_no_race_is_proved(case):
    result = check_cpp(*case)
    assert result.is_clean and not result.gaps


COUNTER = "struct C { int n; void f() { n++; } } a, b;"
BOX = "template <class T> struct Box { T value; void set(T v) { value = v; } };"
SHAPES = {
    "two objects": (COUNTER, "a.f();", "b.f()", {}),
    "one object": (COUNTER, "a.f();", "a.f()", {"a.n": "lost update"}),
    "a static member": (
        "struct C { static int n; void f() { n++; } } a, b; int C::n;",
        "a.f();",
        "b.f()",
        {"C::n": "lost update"},
    ),
    "a static member, by an object": (
        "struct C { static int n; } a; int C::n;",
        "a.n++;",
        "C::n++",
        {"C::n": "lost update"},
    ),
    "a base's field": ("struct B { int n; }; struct D : B {} d;", "d.n++;", "d.n++", {"d.n": "lost update"}),
    "a wide template": (BOX + "Box<double> a;", "use(a.value);", "a.set(pick())", {"a.value": "torn"}),
    "a narrow template": (BOX + "Box<char> a;", "use(a.value);", "a.set(pick())", {}),
    "std::array": ("std::array<int, 2> v;", "v[0]++;", "v.data()[0]++", {"v[0]": "lost update"}),
    "a container": ("std::vector<int> v;", "use(v.size());", "v.push_back(1)", {"v": "torn"}),
    "an atomic": ("std::atomic<int> n;", "n++; n.store(1);", "n.fetch_add(1)", {}),
    "a structured binding": (
        "struct P { int a, b; } p;",
        "auto &[x, y] = p; y++;",
        "p.b++",
        {"p.b": "lost update"},
    ),
}


@pytest.mark.parametrize(("declared", "step", "handler", "races"), SHAPES.values(), ids=SHAPES)
def test_what_is_one_variable(declared, step, handler, races):
    result = check_cpp(declared, step, handler=handler)
    assert result.races == races
    assert races or result.is_clean
