"""docs/firmware.md says what the code does."""

from tests.cli.test_docs import blocks, keys, page
from tests.firmware.sketches import bare, verdicts
from tests.firmware.support import check
from tickproof.firmware import limits
from tickproof.firmware.draft import draft
from tickproof.firmware.draft.races import hazards, marks


def test_the_example_is_proved_by_its_times():
    (source,) = blocks("firmware.md", "c")
    result = check(source)
    assert (result.data["status"], len(verdicts(result)), len(verdicts(result, "assert"))) == ("proved", 2, 1)
    assert check(source.replace("offset 5ms", "offset 1ms")).races == {"ticks": "torn"}


def test_the_example_of_a_system_file():
    source = """stamp_t last; ring_t ring;
    void tick_isr(void) { last = now(); ring_put(&ring); }
    void logger(void) { for (;;) { GUARD log_stamp(last); board_irq_on(); ring_get(&ring); os_sleep_ms(5); } }
    int main(void) { os_spawn(logger, 3); }"""
    files = {"main.c": source, "tickproof.toml": blocks("firmware.md", "toml")[0]}
    result = check(files, defines={"GUARD": ";"})
    assert (result.races, result.threads["logger"]) == ({"last": "torn"}, ("thread", 3))
    assert check(files, defines={"GUARD": "board_irq_off();"}).is_clean


def test_the_limits():
    stated = page("firmware.md").partition("## Limits")[2]
    values = [value for name, value in vars(limits).items() if name.isupper()]
    values += [hazards.MOST_HAZARDS, hazards.MOST_PAIRS, draft.ROOM, draft.ROOM_WITH_TIMES]
    values += [draft.ROOM_AMONG_MANY, marks.MANY_HAZARDS]
    assert [value for value in values if f" {value:,}" not in stated] == []


def test_every_json_field_is_documented():
    found = {*keys(check(bare("word++; unread(&wide);", "word++;")).data)}
    assert {"accesses", "may_hide_race", "guards"} <= found
    assert [key for key in found if f"`{key}`" not in page("command-line.md")] == []
