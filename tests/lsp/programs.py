"""Programs that several tests share. Their times are worked out by hand, or are the paper's."""

TOY = """\
const FIRST = 1;

thread t1 {
  l11: //@FIRST@// i = 2;
  l12: //@2@// i += 2;
}

thread t2 {
  l21: sleep(2);
  l22: //@2@// j = i;
}

assert fresh: l12 before l22;
"""
BROKEN_TOY = TOY.replace("FIRST = 1", "FIRST = 2")
# A statement is half typed, between two that are whole.
MISTYPED_TOY = TOY.replace("  l22:", "  @1 = = ;\n  l22:")

# `a[k]` runs from 4(k-1) to 4k-3, and `b[k]` from 4k-2 to 4k-1.
LOOPS = """\
thread producer {
  loop 20 {
    a: @1 x = 1;
    sleep(3);
  }
}
thread consumer {
  sleep(2);
  loop 20 {
    b: @1 y = x;
    sleep(3);
  }
}
assert a before b;
"""

# `sense` runs first and `act` follows it at once, so `act` ends 2ms..5ms after `sense` starts.
PERIODIC = """\
thread sensor {
  every 10ms {
    sense: @1ms..2ms x = read();
    act: @1ms..3ms y = x;
  }
}
assert latency: end(act) - start(sense) <= 6ms;
"""

# The assertion is settled at once. The `ensure` is false only for the factors of (2^89-1)(2^107-1).
HARD = f"""\
thread t {{
  a: @1 p = pick();
  b: @1 q = pick();
}}
assert a before b;
ensure p < 2 || q < 2 || p * q != {(2**89 - 1) * (2**107 - 1)};
"""
