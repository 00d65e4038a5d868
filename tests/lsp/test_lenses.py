from tests.lsp.programs import BROKEN_TOY, LOOPS, MISTYPED_TOY, PERIODIC, TOY


def lenses(file):
    return [
        (file.under(lens).split()[0], lens["command"]["title"].partition(" · ")[0])
        for lens in file.ask("codeLens")
    ]


def test_each_assertion_and_conflict_has_its_verdict(edit):
    assert lenses(edit(BROKEN_TOY + "assert l11 before l12;")) == [
        ("l12:", "✗ conflict on i"),
        ("l22:", "✗ conflict on i"),
        ("assert", "✗ violated"),
        ("assert", "✓ proved"),
    ]


def test_forever_and_the_bound_are_spelled_out(edit):
    assert lenses(edit(PERIODIC)) == [("every", "✓ deadline proved forever"), ("assert", "✓ proved forever")]
    assert "(6 timed statements)" in lenses(edit(LOOPS + "bound 6;"))[0][1]


def test_beside_a_syntax_error_a_proof_is_out_of_date(edit):
    assert lenses(edit(TOY).change(MISTYPED_TOY)) == [("assert", "out of date")]


def test_without_a_timeline_panel_a_lens_runs_the_check(bare_client):
    file = bare_client.open(TOY).settle().change(BROKEN_TOY)
    (lens,) = file.ask("codeLens")
    bare_client.request("workspace/executeCommand", lens["command"])
    assert file.settle().state == "violated"
