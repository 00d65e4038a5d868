"""Reports whose schedules are worked out by hand, so that the pictures are tested apart from the engine."""

from xml.etree import ElementTree

from tickproof.engine.findings import Check, Conflict, Findings, Instance, Verdict, Window
from tickproof.engine.machine.replay import sample
from tickproof.engine.machine.simulation import Simulation, Trace
from tickproof.engine.machine.witnesses import witness_of
from tickproof.model.compile import compile_text
from tickproof.render.timeline import to_svg
from tickproof.report.report import Report

SVG = "{http://www.w3.org/2000/svg}"
ASSERTION = Check("assert", None, 0)

TOY = """\
thread t1 { l11: @2 i = 2; l12: @2 i += 2; }
thread t2 { l21: sleep(2); l22: @2 j = i; }
assert fresh: l12 before l22;
"""
L11, L12, L21, L22 = Instance(0, 0, ()), Instance(0, 1, ()), Instance(1, 2, ()), Instance(1, 3, ())


def compiled(text):
    document = compile_text(text)
    assert document.program, document.diagnostics
    return document


def played(document, steps, focus):
    simulation = Simulation(document.program, Trace(list(steps)))
    while simulation.act():
        pass
    return witness_of(simulation.machine, focus)


def violated(document, witness, check=ASSERTION, binding=()):
    verdict = Verdict(check, "violated", witness=witness, binding=binding)
    return Report(document, Findings((verdict,), conflict_search="proved"))


def toy(text=TOY):
    document = compiled(text)
    good = [(L11, 0, 2), (L12, 2, 4), (L22, 4, 6)]
    bad = [(L11, 0, 2), (L22, 2, 4), (L12, 4, 6)]
    orders = played(document, good, (L12, L22)), played(document, bad, (L22, L12))
    findings = Findings(
        verdicts=(Verdict(ASSERTION, "violated", witness=played(document, bad, (L12, L22))),),
        conflicts=(Conflict("i", (L12, L22), orders),),
        conflict_search="proved",
        windows=(
            Window(L11, 2, 2, True),
            Window(L12, 4, 6, True),
            Window(L21, 2, 2, True),
            Window(L22, 4, 6, False),
        ),
        sample=played(document, good, ()),
    )
    return Report(document, findings)


def missed_deadline():
    """`log` holds the processor from 1ms to 7ms, so the second `control`, due at 6ms, ends at 8ms."""
    document = compiled("""
        scheduler priority;
        thread fast priority 2 { every 4ms deadline 2ms { control: @1ms skip; } }
        thread slow priority 1 { every 20ms offset 500us { log: @6ms skip; } }
    """)
    late = Instance(0, 1, (2,))
    steps = [(Instance(0, 1, (1,)), 0, 1000), (Instance(1, 3, (1,)), 1000, 7000), (late, 7000, 8000)]
    return violated(document, played(document, steps, (late,)), Check("deadline", 0, 0))


def overtaken_at_last(threads, iterations):
    """The threads take turns, a tick each. The first one's last run comes before the last one's."""
    document = compiled(f"""
        thread c[k in 1..{threads}] {{ loop {iterations} {{ a: @1 skip; }} }}
        assert c[{threads}].a[{iterations}] before c[1].a[{iterations}];
    """)
    focus = Instance(threads - 1, 1, (iterations,)), Instance(0, 1, (iterations,))
    steps = [step[:1] + step[2:4] for step in sample(document.program, threads * iterations).steps]
    return violated(document, played(document, steps, focus))


def drawn(report, subject=None):
    return ElementTree.fromstring(to_svg(report, subject))


def find(root, style):
    return [element for element in root.iter() if style in element.get("class", "").split()]


def lanes(root):
    """For each chart, each lane's name with the kind, start and end of its marks in order of time."""

    def marks(lane):
        found = [(m.get("class").split()[1], int(m.get("data-start")), int(m.get("data-end"))) for m in lane]
        return sorted(found, key=lambda mark: mark[1:])

    return [
        {lane.get("aria-label"): marks(lane) for lane in find(chart, "lane")} for chart in find(root, "lanes")
    ]


def sentences(root, style):
    return [block.get("data-text") for block in find(root, f"is-{style}")]


def shown_texts(element):
    return [text.text for text in element.iter(f"{SVG}text") if text.get("display") is None]
