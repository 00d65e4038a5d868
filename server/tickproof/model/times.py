"""Times as the user would write them."""

_UNITS = (("s", 9), ("ms", 6), ("us", 3), ("ns", 0))


def format_time(ticks: int, tick_ns: int | None) -> str:
    """Exact, and valid in a .tp file: "4" where the file has no units, and otherwise such as "1.5ms"."""
    if tick_ns is None or ticks == 0:
        return str(ticks)
    nanoseconds = abs(ticks) * tick_ns
    unit, places = next((unit, places) for unit, places in _UNITS if nanoseconds >= 10**places)
    whole, rest = divmod(nanoseconds, 10**places)
    fraction = f".{rest:0{places}}".rstrip("0") if rest else ""
    return f"{'-' if ticks < 0 else ''}{whole}{fraction}{unit}"
