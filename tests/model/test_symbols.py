from tickproof.model.compile import compile_text

TEXT = """
const N = 2;
thread c[k in 1..N] { a: @1 j[k] = f(j[k-1], &y); }
thread t { a: @N y++; }
assert fresh: c[k].a before t.a;
"""


def test_each_name_belongs_to_one_symbol():
    symbols = compile_text(TEXT).symbols
    assert all(TEXT[slice(*each.span)] == symbol.name for symbol in symbols for each in symbol.occurrences)
    assert [(each.kind, each.name, "".join(use.role[0] for use in each.occurrences)) for each in symbols] == [
        ("constant", "N", "drr"),
        ("thread", "c", "dr"),
        ("index", "k", "drr"),
        ("label", "a", "dr"),
        ("variable", "j", "wr"),
        ("function", "f", "r"),
        ("variable", "y", "ww"),
        ("thread", "t", "dr"),
        ("label", "a", "dr"),
        ("check", "fresh", "d"),
        ("index", "k", "r"),
    ]
