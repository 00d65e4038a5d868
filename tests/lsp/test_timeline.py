import json
import re
from urllib.parse import unquote
from xml.etree import ElementTree

from tests.lsp.programs import BROKEN_TOY, MISTYPED_TOY, TOY


def timeline(file, subject=None):
    return file.client.request("tickproof/timeline", {"uri": file.uri, "subject": subject})


def bars(file, answer):
    ids = {each.get("data-statement") for each in ElementTree.fromstring(answer["svg"]).iter()} - {None}
    return {file.between(**answer["places"][statement])[:3] for statement in ids}


def test_each_bar_leads_to_its_statement(edit):
    file = edit(BROKEN_TOY)
    answer = timeline(file)
    assert (answer["version"], answer["outOfDate"], len(answer["subjects"])) == (1, False, 3)
    assert {"l11", "l12", "l22"} <= bars(file, answer)


def test_lenses_and_hovers_name_their_subject(edit):
    file = edit(BROKEN_TOY)
    violation, conflict, _ = (subject["id"] for subject in timeline(file)["subjects"])
    commands = [lens["command"] for lens in file.ask("codeLens")]
    assert {command["command"] for command in commands} == {"tickproof.showTimeline"}
    assert [command["arguments"] for command in commands] == [
        [file.uri, s] for s in (conflict, conflict, violation)
    ]
    link = re.search(r"\(command:tickproof.showTimeline\?(.*)\)", file.hover("l12"))[1]
    assert json.loads(unquote(link)) == json.loads(unquote(unquote(link))) == [file.uri, conflict]
    assert timeline(file, conflict)["subject"] == conflict


def test_beside_a_syntax_error_it_is_out_of_date_and_its_places_move(edit):
    file = edit(TOY).change("\n" + MISTYPED_TOY)
    answer = timeline(file)
    assert (answer["version"], answer["outOfDate"]) == (2, True)
    assert {"l11", "l12", "l22"} <= bars(file, answer)


def test_there_is_none_before_the_first_check(edit):
    assert timeline(edit(MISTYPED_TOY)) is None
