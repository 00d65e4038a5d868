"""Which steps of a witness are shown, and which choice explains it. The schedules are written by hand."""

from tickproof.engine.findings import Instance, Step, Witness
from tickproof.model.compile import compile_text
from tickproof.report.names import Names
from tickproof.report.story import Fold, spell_values, tell

LOOP = Names(compile_text("thread t { loop 99 { a: @1 x++; sleep(0..9); } }"))


def loop_steps(starts):
    return tuple(Step(Instance(0, 1, (n,)), start, start, start + 1) for n, start in enumerate(starts, 1))


def outline(story):
    """The iteration of each step that is shown, and the length of each fold."""
    return [
        f"{each.steps} folded" if isinstance(each, Fold) else each.step.instance.iteration[0]
        for each in story.entries
    ]


def test_a_short_witness_is_shown_whole():
    steps = loop_steps([0, 5, 10])
    assert outline(tell(LOOP, Witness(steps, focus=(steps[2].instance,)))) == [1, 2, 3]


def test_a_long_witness_begins_at_the_last_idle_moment_before_its_focus():
    steps = loop_steps([*range(0, 100, 2), 100, 101, 102, 105])
    story = tell(LOOP, Witness(steps, focus=(steps[-1].instance, steps[-2].instance)))
    assert outline(story) == ["50 folded", 51, 52, 53, 54]
    assert story.sentences[0] == "50 steps from 0 to 99 are not shown"


def test_a_long_busy_stretch_keeps_its_start_its_focus_and_its_end():
    steps = loop_steps(range(90))
    story = tell(LOOP, Witness(steps, focus=(steps[40].instance,)), most=7)
    assert outline(story) == [1, 2, "37 folded", 40, 41, 42, "46 folded", 89, 90]


def test_what_has_yet_to_run_is_told():
    story = tell(LOOP, Witness(loop_steps([0]), focus=(Instance(0, 1, (9,)),)))
    assert story.sentences == ["`t` runs `a[1]` from 0 to 1", "`a[9]` has not run by 1"]


def choice(source, winner, loser):
    """All threads are ready at 0, each with one statement of its own."""
    names = Names(compile_text(source))
    instances = [Instance(n, thread.body[0].id, ()) for n, thread in enumerate(names.program.threads)]
    waiting = tuple((each, 0) for each in instances if each.thread != winner)
    focus = (instances[loser], instances[winner])
    return tell(names, Witness((Step(instances[winner], 0, 0, 1),), waiting=waiting, focus=focus)).choice.text


def test_among_many_threads_the_choice_names_the_two_that_matter():
    assert choice("thread w[k in 0..8] { @1 x++; }", winner=7, loser=5) == (
        "at 0, `w[5]`, `w[7]` and 7 more are all ready, and `w[7]` is chosen"
    )


def test_a_priority_is_given_as_the_cause_only_where_it_decides():
    threads = "thread a priority 1 { @1 x++; } thread b priority 2 { @1 x++; }"
    assert choice("scheduler priority;" + threads, 1, 0).endswith("`b` has the higher priority")
    assert choice(threads, 1, 0).endswith("`b` is chosen")


def test_a_huge_value_is_given_by_its_size():
    assert spell_values((("x", -(2**20_000)), ("y", 3))) == "x = about -2^20000, y = 3"
