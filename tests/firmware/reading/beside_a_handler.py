"""A bare-metal program whose handler adds to a variable, while its main loop calls `step`."""

from tests.firmware.support import check

HEAD = "volatile int count;\n"
TAIL = """
void TIM2_IRQHandler(void) {{ {handler}; }}
int main(void) {{ for (;;) step(); }}
"""


def check_step(code, name="main.c", handler="count++", **options):
    """`code` starts on line 2. If it does not define `step`, it is the body of `step`."""
    code = code if "step(" in code else f"void step(void) {{ {code} }}"
    return check(HEAD + code + TAIL.format(handler=handler), name=name, quick=True, **options)
