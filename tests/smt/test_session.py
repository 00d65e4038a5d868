"""Stopping Z3 in the middle of a check."""

import signal
import subprocess
import sys
import time

import pytest

# The least total of the ends is 1 + 2 + ... + 20, which Z3 cannot show in any time that the test would wait.
HARD = """
import signal, tickproof
from tickproof.engine.smt.session import Session

def announced(self, budget, effort=None, assuming=None, dead_ends=None, satisfiable=Session.satisfiable):
    if bool(effort or dead_ends) == LIMITED:
        print(flush=True)
    return satisfiable(self, budget, effort, assuming, dead_ends)

Session.satisfiable = announced
signal.signal(signal.SIGINT, signal.default_int_handler)
total = " + ".join(f"end(t[{k}].a)" for k in range(1, 21))
text = f"thread t[k in 1..20] {{ a: @1..9 skip; }} assert {total} >= 210;"
try:
    tickproof.check(text, engine="smt", timeout=900)
except KeyboardInterrupt:
    raise SystemExit(42)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="a console event would reach the test runner too")
@pytest.mark.parametrize("limited", [True, False], ids=["in a short check", "in a long check"])
def test_ctrl_c_stops_the_python_api(limited):
    command = [sys.executable, "-c", f"LIMITED = {limited}\n{HARD}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline()
            time.sleep(0.05)
            child.send_signal(signal.SIGINT)
            assert child.wait(30) == 42
        finally:
            child.kill()
