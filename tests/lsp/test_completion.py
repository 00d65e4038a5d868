import pytest

from tests.lsp.programs import MISTYPED_TOY, TOY


def offered(edit, text):
    return {item["label"] for item in edit(text.replace("‸", "")).ask("completion", text)}


@pytest.mark.parametrize("base", [TOY, MISTYPED_TOY], ids=["valid", "mistyped"])
@pytest.mark.parametrize(
    ("old", "new", "wanted", "unwanted"),
    [
        ("assert fresh", "‸\nassert fresh", {"thread", "assert", "allow conflict"}, {"sleep", "l12"}),
        ("l22;\n", "l22;\nassert l11 before ‸", {"l12", "l22", "t1", "start"}, {"i", "sleep"}),
        ("l22;\n", "l22;\nassert t1.‸", {"l11", "l12"}, {"l22", "t1"}),
        ("l22;\n", "l22;\nensure ‸", {"i", "j", "FIRST"}, {"l12"}),
        ("l22;\n", "l22;\nallow conflict ‸", {"i", "j"}, {"FIRST"}),
        ("l22;\n", "l22;\nscheduler ‸", {"any", "priority"}, {"thread"}),
        ("  l12", "  sl‸\n  l12", {"sleep", "every", "timed statement"}, {"thread", "sl"}),
        ("  l12", "  sleep(‸);\n  l12", {"FIRST"}, {"i"}),
        ("  l12", "  @1 k = ‸\n  l12", {"i", "j", "FIRST"}, {"sleep", "l12"}),
        ("  l12", "  every 5 offset 1 ‸\n  l12", {"jitter", "deadline", "times"}, {"offset"}),
    ],
)
def test_what_fits_the_place_is_offered(edit, base, old, new, wanted, unwanted):
    labels = offered(edit, base.replace(old, new, 1))
    assert wanted <= labels and not unwanted & labels


def test_the_index_of_a_family_is_offered_only_in_it(edit):
    family = "thread c[k in 1..2] { sleep(%s); }\nthread t { sleep(%s); }"
    assert "k" in offered(edit, family % ("‸", "1")) and "k" not in offered(edit, family % ("k", "‸"))


@pytest.mark.parametrize("text", ["// th‸", "/* ‸ */", "thread t { sleep(2‸); }"])
def test_nothing_is_offered_in_a_comment_or_a_number(edit, text):
    assert offered(edit, text) == set()


def test_snippets_go_only_to_a_client_that_takes_them(edit, bare_client):
    def snippets(file):
        return [
            item["insertText"] for item in file.ask("completion", "\n") if item.get("insertTextFormat") == 2
        ]

    assert "thread ${1:name} {\n\t$0\n}" in snippets(edit("\n"))
    assert snippets(bare_client.open("\n")) == []


@pytest.mark.parametrize(
    ("rest", "wanted"),
    [
        ("thread t { lock ‸", {"bus"}),
        ("thread t { a: wait ‸", {"bytes"}),
        ("thread t { every 5 late ‸", {"catch_up", "skip", "shift"}),
        ("thread t { sporadic 5 offset 1 ‸", {"deadline", "times"}),
        ("interrupt h priority 2 ‸", {"core"}),
        ("mutex m ‸", {"inherit", "ceiling", "plain"}),
        ("scheduler preemptive ‸", {"unsliced"}),
        ('thread t { @1 f("a‸"); }', set()),
    ],
)
def test_the_words_of_real_schedulers_are_offered(edit, rest, wanted):
    assert offered(edit, f"mutex bus plain; event bytes;\n{rest}") == wanted
