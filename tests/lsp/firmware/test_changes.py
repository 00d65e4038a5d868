"""When firmware is checked, and which of its files."""

import os
import shutil

from tests.lsp.firmware.support import (
    CHANGED,
    COUNTER,
    CREATED,
    DELETED,
    FILES,
    HEADER,
    MAIN,
    MASKED,
    Workspace,
)
from tests.lsp.planted import CHECK, planted
from tests.lsp.processes import has_ended, until


def test_c_files_are_left_alone_while_the_setting_is_empty(start, tmp_path):
    workspace = Workspace(client := start(), tmp_path).write(FILES)
    file = workspace.open("src/main.c").change(MAIN + "\n").save().sync()
    assert file.hover("pulses") is None and client.messages == []

    client.configure(firmware="${workspaceFolder}/" + os.path.relpath(tmp_path))
    assert file.settle().state == "violated"
    (worker,) = client.workers()
    client.configure(firmware=[])
    assert file.sync().diagnostics() == [] and client.received("tickproof/noStatus") == [{"uri": file.uri}]
    assert file.hover("pulses") is None and until(lambda: has_ended(worker))


def test_only_the_file_that_changed_is_parsed_again(workspace):
    file = workspace.write(FILES).name("src").open("src/main.c")
    assert file.counters()["parses"] >= 2
    assert file.change(MASKED).save().settle().counters() == {"parses": 1}
    assert file.save().settle().counters() == {"parses": 0}


def test_an_edit_puts_every_file_out_of_date_until_it_is_undone(workspace):
    main = workspace.write(FILES).name("src").open("src/main.c")
    counter = workspace.open("src/counter.c")
    counter.change(COUNTER + "\n").sync()
    main.change("\n" + MAIN).sync()
    (race,) = main.diagnostics()
    assert (main.state, counter.state) == ("outOfDate", "outOfDate")
    assert (race["severity"], main.under(race)) == (3, "pulses") and "(out of date)" in race["message"]
    assert main.change(MAIN).sync().state == "outOfDate"
    assert counter.change(COUNTER).sync().state == main.state == "violated"


def test_the_editor_s_text_is_checked_and_the_disk_s_once_that_is_given_up(workspace):
    counter = workspace.write(FILES | {"src/main.c": MASKED}).name("src").open("src/counter.c")
    assert counter.state == "proved"
    main = workspace.open("src/main.c", MAIN)  # as after a restart with unsaved edits
    assert main.state == counter.state == "violated"
    main.close()
    assert counter.settle().state == "proved" and workspace.diagnostics("src/main.c") == []


def test_unsaved_text_is_checked_on_command_or_after_a_pause(workspace):
    file = workspace.write(FILES).name("src").open("src/main.c").change(MASKED)
    file.command("tickproof.server.check")
    assert file.settle().state == "proved"
    workspace.name("src", checkOn="change").becomes(file.change(MAIN), "violated")


def test_opening_and_closing_a_file_costs_no_check_and_its_race_stays(workspace):
    counter = workspace.write(FILES).name("src").open("src/counter.c")
    earlier = len(workspace.client.received("tickproof/status"))
    workspace.open("src/main.c").close()
    assert counter.sync().state == "violated" and len(workspace.diagnostics("src/main.c")) == 1
    assert {each["state"] for each in workspace.client.received("tickproof/status")[earlier:]} == {"violated"}


def test_files_and_folders_come_change_and_go(workspace):
    file = workspace.write({"src/main.c": MAIN, "src/counter.h": HEADER}).name("src").open("src/main.c")
    assert file.state == "proved"
    for change, name, content, state in (
        (CREATED, "src/io/counter.c", COUNTER, "violated"),
        (CHANGED, "src/io/counter.c", COUNTER.replace("pulses++;", ""), "proved"),
        (
            CREATED,
            "src/new",
            COUNTER.replace("INT0", "INT1").replace("volatile long pulses;", ""),
            "violated",
        ),
    ):
        workspace.write({name if name.endswith(".c") else f"{name}/other.c": content}).tell(change, name)
        workspace.becomes(file, state)
    shutil.rmtree(workspace.folder / "src/new")
    workspace.tell(DELETED, "src/new")
    workspace.becomes(file, "proved")
    assert file.diagnostics() == []


def test_an_open_file_that_is_changed_on_disk_is_checked_without_a_save(workspace):
    file = workspace.write(FILES).name("src").open("src/main.c")
    workspace.write({"src/main.c": MASKED})
    file.change(MASKED)
    workspace.tell(CHANGED, "src/main.c")
    workspace.becomes(file, "proved")


def test_a_file_has_a_verdict_only_if_it_was_read(workspace):
    files = {"src/main.c": MASKED, "src/counter.c": COUNTER, "inc/counter.h": HEADER}
    files |= {"tools/main.c": MAIN, "src/build/CMakeCache.txt": "", "src/build/main.c": MAIN}
    workspace.write(files).name("src").open("src/main.c")
    assert workspace.open("inc/counter.h").state == "proved"
    for file in map(workspace.open, ("tools/main.c", "src/build/main.c")):
        assert file.client.request("tickproof/timeline", {"uri": file.uri}) is None
        assert file.state is file.hover("pulses") is None


def test_a_path_that_does_not_exist_is_told_of_and_checked_once_it_does(workspace):
    client = workspace.name("src").client
    client.wait(
        lambda: f"{workspace.folder / 'src'} does not exist" in str(client.received("window/showMessage"))
    )
    workspace.write(FILES).tell(CREATED, "src")
    client.wait(lambda: workspace.diagnostics("src/main.c"))


def test_a_named_file_that_goes_and_comes_back_is_checked_again(workspace):
    file = workspace.write(FILES).name("src/main.c", "src/counter.c").open("src/main.c")
    (workspace.folder / "src/counter.c").unlink()
    workspace.tell(DELETED, "src/counter.c")
    workspace.becomes(file, "invalid")
    workspace.write(FILES).tell(CREATED, "src/counter.c")
    workspace.becomes(file, "violated")


def test_a_file_that_is_opened_through_a_link_is_the_same_file(workspace):
    workspace.write(FILES).name("src")
    (workspace.folder / "my link").symlink_to("src")
    file = workspace.open("my link/main.c")
    assert len(file.diagnostics("race")) == 1 and workspace.diagnostics("src/main.c") == []


def test_a_burst_of_saves_ends_with_the_answer_for_the_last(workspace):
    file = workspace.write(FILES).name("src").open("src/main.c")
    for text in [MASKED, MAIN] * 10 + [MASKED]:
        file.change(text).save()
    assert (file.settle().state, file.diagnostics()) == ("proved", [])


def test_a_stop_or_a_fault_of_our_own_is_never_a_proof_and_the_next_save_works(start, tmp_path):
    faults = [
        (*CHECK, "endless", "hang"),
        (*CHECK, "in_engine", "fail"),
        ("report.firmware", "FirmwareReport.word", "in_wording", "fail"),
    ]
    client = start(options={"firmware": [str(tmp_path)]}, env=planted(tmp_path, *faults))
    file = Workspace(client, tmp_path).write({"main.c": COUNTER + MASKED}).open("main.c")
    for name, cause in (("endless", "stopped"), ("in_engine", "internal"), ("in_wording", "internal")):
        assert file.change(COUNTER + MASKED).save().settle().state == "proved"
        file.change((COUNTER + MAIN).replace("pulses", name)).save()
        if name == "endless":
            file.command("tickproof.server.stop")
        assert file.settle().state == "unknown" and cause in str(file.diagnostics())


def test_a_reading_that_fails_is_not_tried_again_for_a_file_that_was_opened_meanwhile(start, tmp_path):
    env = planted(tmp_path, ("firmware.reader", "read_firmware", "", "fail"))
    client = start(options={"firmware": [str(tmp_path)]}, env=env)
    assert Workspace(client, tmp_path).write(FILES).open("src/main.c").state == "unknown"
    assert client.log().count("ValueError: planted") == 1
