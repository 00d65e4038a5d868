"""What a user waits for in the editor, measured over real LSP on files of 1,000 lines.

A cold check runs from `didOpen` to the verdict, in a server whose worker has already started. A save runs
from `didSave` to the verdict, after the edit's own diagnostics have come. Each figure is a median.
"""

import random
from collections.abc import Callable
from statistics import median
from time import perf_counter

import psutil

from benchmarks.markdown import table
from tests.lsp.client import Client, File
from tests.lsp.programs import TOY

LINES = 1000
SAVES, KEYSTROKES, WARM_UP, EDITS = 3, 20, 1000, 3000
# Each file has one of these, for the edits to change.
ASSERTION, TIME = "<= 9000000;", "const LAST = 10;"


def task_set() -> str:
    """40 endless periodic threads with offsets and ranges, under any scheduler. Neighbours share data."""
    generator = random.Random(1)
    lines, checks = [TIME], []
    for task in range(40):
        period = generator.choice([20_000, 40_000, 80_000])
        lines += [f"thread t{task} {{", f"  every {period} offset {task * 480} {{"]
        for step in range(18):
            longest = "LAST" if (task, step) == (39, 17) else generator.randrange(15, 30)
            lines.append(f"    s{step}: @5..{longest} v{task}_{step} = f(v{max(task - 1, 0)}_0);")
        lines += ["  }", "}"]
        checks.append(f"assert end(t{task}.s17) - start(t{task}.s0) <= 2000;")
        checks += [f"assert t{task - 1}.s0[1] before t{task}.s0[1];"] * (task > 0)
    return _padded([*lines, *checks, f"assert end(t39.s17) - start(t39.s0) {ASSERTION}"])


def pipeline() -> str:
    """160 threads that hand a value on. With one schedule, there is little solving to save."""
    lines = [TIME, "var x0 = 0;"]
    for k in range(1, 161):
        time = "LAST" if k == 160 else "2"
        lines += [f"thread c{k} {{", f"  sleep({3 * k});", f"  copy{k}: @{time} x{k} = x{k - 1};", "}"]
        lines += [f"assert copy{k - 1} before copy{k};", ""] * (k > 1)
    return _padded([*lines, f"assert end(copy160) - start(copy1) {ASSERTION}"])


def _padded(lines: list[str]) -> str:
    assert len(lines) <= LINES
    return "\n".join(["// A comment."] * (LINES - len(lines)) + lines) + "\n"


def seconds(action: Callable[[], object]) -> float:
    began = perf_counter()
    action()
    return perf_counter() - began


def proved(file: File) -> File:
    if file.settle().state != "proved":
        raise SystemExit(f"the file should be proved: {file.status['summary']}")
    return file


def keystroke(file: File, text: str) -> float:
    return seconds(lambda: file.change(text).client.wait(lambda: file.published["version"] == file.version))


def cold_check(client: Client, text: str) -> float:
    began = perf_counter()
    file = proved(client.open(text))
    taken = perf_counter() - began
    file.close()
    return taken


def save(file: File, text: str) -> float:
    keystroke(file, text)
    return seconds(lambda: proved(file.save()))


def hover_while_solving(file: File, text: str) -> float:
    """The solver is kept busy with factoring, in a thread that runs last."""
    busy = (
        "thread z { sleep(100000); @1 p = f(); @1 q = f(); "
        f"ensure p < 2 || q < 2 || p * q != {(2**89 - 1) * (2**107 - 1)}; }}"
    )
    file.change(text + busy).save().sync()
    position = file.at("LAST ‸" + text.split("LAST ")[-1][:4])
    times = [seconds(lambda: file.ask("hover", position=position)["contents"]) for _ in range(200)]
    if file.state != "solving":
        raise SystemExit("the solver should have been busy")
    return median(times)


def measure(text: str) -> list[str]:
    client = Client().initialize()
    try:
        proved(client.open(TOY))
        cold = median(cold_check(client, text) for _ in range(SAVES))
        file = proved(client.open(text))
        assertion = median(save(file, text.replace(ASSERTION, f"<= {9000001 + n};")) for n in range(SAVES))
        time = median(
            save(file, file.text.replace(f"LAST = {n};", f"LAST = {n + 1};")) for n in range(10, 10 + SAVES)
        )
        typed = "assert a_new_one: start(none) < 10;"[:KEYSTROKES]
        typing = median(keystroke(file, text + typed[: n + 1]) for n in range(KEYSTROKES))
        hover = hover_while_solving(file, text)
    finally:
        client.close()
    return [
        f"{typing * 1000:.0f} ms",
        f"{hover * 1000:.1f} ms",
        f"{cold * 1000:.0f} ms",
        *(f"{each * 1000:.0f} ms, {cold / each:.1f} times faster" for each in (assertion, time)),
    ]


def memory_growth() -> str:
    """Of the server and its workers, once Python's allocator has settled. Each edit is a new program."""
    client = Client().initialize()
    try:
        file, sizes = client.open(TOY), []
        for edit in range(1, EDITS + 1):
            proved(file.change(TOY.replace("sleep(2)", f"sleep({2 + edit})")).save())
            if edit in (WARM_UP, EDITS):
                processes = [psutil.Process(client.process.pid), *client.workers()]
                sizes.append(sum(process.memory_info().rss for process in processes) / 2**20)
            client.messages.clear()
    finally:
        client.close()
    return f"{sizes[0]:.0f} MB after {WARM_UP:,}, {sizes[1]:.0f} MB after {EDITS:,}"


def main() -> None:
    rows = [
        "Keystroke to diagnostics",
        "Hover while solving",
        "Cold check",
        "Save that changes an assertion",
        "Save that changes a time",
    ]
    columns = zip(rows, measure(task_set()), measure(pipeline()), strict=True)
    header = ["On 1,000 lines", "40 periodic tasks", "Pipeline of 160 threads"]
    print("\n".join(table(header, columns)))
    print(f"\nMemory over edits and saves of the toy program: {memory_growth()}.")


if __name__ == "__main__":
    main()
