"""A bare-metal program whose handler adds to a variable, while its main loop calls `step`."""

from tests.firmware.support import check

HEAD = "volatile int count;\n"
TAIL = """
void TIM2_IRQHandler(void) {{ {handler}; }}
int main(void) {{ for (;;) step(); }}
"""


def with_step(code):
    """Code that does not define `step` is its body."""
    return code if "step(" in code else f"void step(void) {{ {code} }}"


def check_step(code, name="main.c", handler="count++", **options):
    """`code` starts on line 2."""
    return check(HEAD + with_step(code) + TAIL.format(handler=handler), name=name, quick=True, **options)
