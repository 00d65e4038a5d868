"""Today's Tickproof against the record of each release. It may add, but not take away or change."""

import json
from pathlib import Path

import pytest

from tests.cli.support import ROOT
from tests.promises import observe
from tickproof.model.compile import compile_text
from tickproof.syntax.formatter import format_text

RECORDS = {
    path.stem: json.loads(path.read_text(encoding="utf-8")) for path in Path(__file__).parent.glob("*.json")
}


def each_of(section):
    return [(release, key) for release, record in RECORDS.items() for key in record[section]]


@pytest.mark.parametrize(("release", "name"), each_of("programs"))
def test_a_file_keeps_its_meaning(release, name):
    then = dict(RECORDS[release]["programs"][name])
    text, exact = then.pop("text"), then.pop("exact")
    now = observe.meaning(text)
    figures = now.pop("exact")
    assert {key: figures.get(key) for key in exact} == exact
    assert now == then
    assert compile_text(format_text(text)).program == compile_text(text).program


@pytest.mark.parametrize(("release", "command"), each_of("commands"))
def test_a_command_keeps_its_exit_code_and_its_fields(release, command, tmp_path):
    then = RECORDS[release]["commands"][command]
    now = observe.run(command.split(), RECORDS[release]["files"], tmp_path)
    assert now["exit"] == then["exit"]
    assert sorted(set(then["fields"]) - set(now["fields"])) == []


@pytest.mark.parametrize("release", RECORDS)
def test_each_option_keeps_its_default_and_its_choices(release):
    now = observe.options()
    for flag, then in RECORDS[release]["options"].items():
        assert now[flag]["default"] == then["default"], flag
        assert set(now[flag]["choices"]) >= set(then["choices"]), flag


@pytest.mark.parametrize("release", RECORDS)
def test_the_settings_and_the_python_api_stay(release):
    for section, now in (("settings", observe.settings(ROOT)), ("python", observe.python_api())):
        then = RECORDS[release][section]
        assert {key: now.get(key) for key in then} == then
