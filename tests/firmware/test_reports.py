"""Text, JSON and SARIF each show a race in the user's source."""

import re

import pytest

from tests.firmware.sketches import at, bare, forever, tasks
from tests.firmware.support import check
from tests.render.test_sarif import VALIDATOR
from tickproof.render import sarif

SOURCES = {
    "src/main.c": """\
#include "FreeRTOS.h"
SemaphoreHandle_t lock;
void publish(void);
void sample(void);
void logger(void *p) {
    for (;;) {
        publish();
        vTaskDelay(10);
    }
}
void ADC_IRQHandler(void) {
    sample();
}
int main(void) {
    lock = xSemaphoreCreateMutex();
    NVIC_SetPriority(ADC_IRQn, 6);
    xTaskCreate(logger, "logger", 128, NULL, 3, NULL);
    vTaskStartScheduler();
}
""",
    "src/data.c": """\
extern SemaphoreHandle_t lock;
double total;
static char line[8];
static void copy(void) {
    send(total);
}
void publish(void) {
    xSemaphoreTake(lock, portMAX_DELAY);
    copy();
    xSemaphoreGive(lock);
    format(line);
}
""",
    "src/adc.c": "void sample(void) {\n    total = read_adc();\n}\n",
}


@pytest.fixture(scope="module")
def result():
    return check(SOURCES)


def test_text_has_both_accesses_their_calls_their_guards_and_the_timeline(result):
    for wanted in [
        "`total` can be torn: `ADC_IRQHandler` writes it while `logger` reads its 8 bytes",
        "--> src/data.c:5:10",
        "^^^^^ `logger` reads it, with `lock` held",
        "::: src/adc.c",
        "----- `ADC_IRQHandler` writes it, with no guard",
        "`logger` calls `publish` (main.c:7), which calls `copy` (data.c:9)",
        "`ADC_IRQHandler` calls `sample` (main.c:12)",
        "cuts into",
        "turn interrupts off in `logger`",
    ]:
        assert wanted in result.text


def test_text_lists_the_threads_and_what_was_not_followed(result):
    assert re.search(r"logger +task +priority 3 +src/main.c:5\n", result.text)
    assert re.search(r"ADC_IRQHandler +handler +priority 6 +src/main.c:11\n", result.text)
    assert "not followed:\n  src/data.c:11: `line` is given to `format`" in result.text


def test_json_has_the_same(result):
    def place(row):
        return f"{row['path']}:{row['line']}"

    (race,) = result.data["races"]
    assert (race["variable"], race["kind"]) == ("total", "torn")
    assert [(a["thread"], a["kind"], place(a), a["guards"]) for a in race["accesses"]] == [
        ("logger", "read", "src/data.c:5", ["lock held"]),
        ("ADC_IRQHandler", "write", "src/adc.c:2", []),
    ]
    calls = [(each["function"], place(each)) for each in race["accesses"][0]["calls"]]
    assert calls == [("logger", "src/main.c:5"), ("publish", "src/main.c:7"), ("copy", "src/data.c:9")]
    assert (
        {*map(place, race["statements"])} == {"src/data.c:5", "src/adc.c:2"} <= {*map(place, race["witness"])}
    )
    about = result.data["firmware"]
    assert {each["name"]: each["priority"] for each in about["threads"]} == {
        "main": 0,
        "logger": 3,
        "ADC_IRQHandler": 6,
    }
    assert [(place(each), each["may_hide_race"]) for each in about["not_followed"]] == [
        ("src/data.c:11", False)
    ]


def objects(data):
    if isinstance(data, dict):
        yield data
    for each in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from objects(each)


def test_every_place_in_json_has_a_path_and_lies_in_its_source(result):
    timed = bare(
        at("a: 1ms", "word++;"), at("5us", "word++;"), "//@ assert end(a) < 1; @//", rate="//@ every 1ms @//"
    )
    for sources, data in [(SOURCES, result.data), ({"main.c": timed}, check(timed, conflicts=True).data)]:
        places = [each for each in objects(data) if "line" in each]
        assert len(places) > 10
        for each in places:
            assert sources[each["path"]].splitlines()[each["line"] - 1].strip(), each


def test_sarif_has_the_same(result):
    def place(location):
        physical = location["physicalLocation"]
        return f"{physical['artifactLocation']['uri']}:{physical['region']['startLine']}"

    log = sarif.log(sarif.results(result.report), sarif.properties(result.report))
    VALIDATOR.validate(log)
    (run,) = log["runs"]
    race, gap = run["results"]
    assert [(place(each), each["message"]["text"]) for each in race["relatedLocations"]] == [
        ("src/data.c:5", "`logger` reads it, with `lock` held"),
        ("src/adc.c:2", "`ADC_IRQHandler` writes it, with no guard"),
    ]
    assert [[place(frame["location"]) for frame in stack["frames"]] for stack in race["stacks"]] == [
        ["src/data.c:5", "src/data.c:9", "src/main.c:7"],
        ["src/adc.c:2", "src/main.c:12"],
    ]
    steps = race["codeFlows"][0]["threadFlows"][0]["locations"]
    assert {"src/data.c:5", "src/adc.c:2"} <= {place(each["location"]) for each in steps}
    assert (gap["ruleId"], gap["level"], place(gap["locations"][0])) == (
        "not-followed",
        "note",
        "src/data.c:11",
    )
    assert run["properties"]["firmware"] == result.data["firmware"]


def test_a_lost_update_shows_its_read_and_is_reported_once():
    update = at("1ms", "t = word;") + at("1ms", "rand();") + at("1ms", "word = t + 1;")
    result = check(bare(update, "word++;"))
    (race,) = result.data["races"]
    victim = race["accesses"][0]
    assert (victim["kind"], victim["line"] - victim["read"]["line"]) == ("update", 6)
    assert victim["line"] in [each["line"] for each in race["statements"]]
    assert "lost update of `word`" in result.text
    assert "`main` reads it first" in result.text


def test_one_message_names_the_other_accesses_that_harm_the_same_one():
    result = check(
        tasks((1, forever("t = wide;")), (2, forever("wide = 1;")), (2, forever("rand();\nwide = 2;")))
    )
    assert len(re.findall("while `a` reads", result.text)) == 1
    assert "it also races with" in result.text


def test_a_race_that_rests_on_an_unknown_priority_says_so():
    text = check(tasks((1, forever("word++;")), ("UNKNOWN", forever("word = rand();")))).text
    assert "the priority of `b` is not known, so it may be any" in text
    assert re.search("b +task +priority unknown", text)
