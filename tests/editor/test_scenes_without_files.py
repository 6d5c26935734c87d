"""Colours and effects in every action on the show folder."""

import json

import pytest
import yaml

from pixelnode.editor.adoption import map_files_for
from pixelnode.editor.refusal import ConflictError
from pixelnode.loader import rig_from_text
from tests.support.commands import pixelnode
from tests.support.editing import Editor, patch_text
from tests.support.fseq import fseq

BAR = {"name": "bar", "pixels": 2, "universe": 1}
WARM = {"name": "warm", "color": "warm white"}
WAVE = {"name": "wave", "effect": "wave", "color": "red"}


def scenes_in(patch):
    return yaml.safe_load(patch.read_text()).get("scenes", [])


@pytest.fixture
def editor(tmp_path):
    return Editor(tmp_path, patch_text(BAR, scenes=[WARM, WAVE]))


def test_each_action_reaches_the_waiting_patch_and_the_previous_one(editor):
    editor.edit("pixels: 2", "pixels: 3")
    editor.apply_for_another_pi(editor.patch.read_text().replace("warm white", '"#ffb060"'))
    answers = [
        editor.save("stage_keep", name="blue", keys={"color": "blue"}),
        editor.save("stage_idle", scene="warm"),
        editor.save("stage_rename", scene="warm", name="foyer"),
        editor.save("stage_delete", scene="wave"),
    ]
    assert [answer["warnings"] for answer in answers] == [[]] * 4
    for text in (editor.patch.read_text(), editor.waiting.read_text(), editor.ask("open")["previous"]):
        document = yaml.safe_load(text)
        assert [scene["name"] for scene in document["scenes"]] == ["foyer", "blue"]
        assert document["idle"] == "foyer"


def test_delete_leaves_other_looks_in_the_waiting_patch(editor):
    others = [WARM | {"color": "blue"}, WAVE, {"name": "own", "color": "green"}]
    editor.apply_for_another_pi(patch_text(BAR, scenes=others))
    (warning,) = editor.save("stage_delete", scene="warm")["warnings"]
    assert warning == 'the scene "warm" in patch.waiting.yaml has another look, so it is left as it is'
    assert scenes_in(editor.waiting) == others


def test_of_two_scenes_with_one_colour_only_the_named_one_is_deleted(editor):
    editor.save("stage_keep", name="same", keys={"color": "warm white"})
    editor.apply_for_another_pi("# On SPI\n" + editor.patch.read_text())
    editor.save("stage_delete", scene="same")
    assert scenes_in(editor.patch) == scenes_in(editor.waiting) == [WARM, WAVE]


def test_a_look_that_a_crash_left_in_the_waiting_patch_can_be_kept_again(editor):
    editor.apply_for_another_pi(patch_text(BAR, scenes=[WARM, WAVE, {"name": "new", "color": "#ff0000"}]))
    with pytest.raises(ConflictError):
        editor.save("stage_keep", name="new", keys={"color": "blue"})
    editor.save("stage_keep", name="new", keys={"color": "red"})
    assert scenes_in(editor.patch) == scenes_in(editor.waiting)


def test_an_upload_does_not_take_a_colour_for_a_scene_that_has_lost_its_file(editor):
    with pytest.raises(ConflictError, match='a scene named "warm" already'):
        editor.upload_scene("warm", fseq([[1] * 6]))
    assert scenes_in(editor.patch) == [WARM, WAVE]


def test_an_upload_fills_no_colour_in_the_waiting_patch(tmp_path):
    editor = Editor(tmp_path, patch_text(BAR, scenes=[{"name": "warm", "file": "lost.fseq"}]))
    editor.apply_for_another_pi(patch_text(BAR, scenes=[WARM]))
    editor.upload_scene("warm", fseq([[1] * 6]))
    assert editor.light("warm") == [[1] * 6]
    assert scenes_in(editor.waiting) == [WARM]


def test_apply_gives_the_keys_of_a_look_that_leaves_the_patch(editor):
    assert editor.edit("name: warm", "name: foyer")["warnings"] == []
    assert editor.edit("warm white", "orange")["warnings"] == []
    assert editor.apply(patch_text(BAR, scenes=[WAVE]))["warnings"] == [
        'the scene "foyer" is no longer in the patch; it was {name: foyer, color: orange}'
    ]


def test_a_backup_has_the_looks_and_going_back_from_it_keeps_those_made_since(editor, tmp_path):
    editor.snapshot("still", [7] * 6)
    backup = editor.back_up()
    (tmp_path / "spare").mkdir()
    spare = Editor(tmp_path / "spare", patch_text(BAR, scenes=[WARM | {"color": "blue"}]))
    assert spare.restore(backup)["notes"] == []
    assert scenes_in(spare.patch) == scenes_in(editor.patch)
    assert spare.unused_files() == []
    spare.save("stage_keep", name="later", keys={"color": "green"})
    opened = spare.ask("open")
    later = {"name": "later", "color": "#00ff00"}
    assert yaml.safe_load(opened["replaced"])["scenes"] == [WARM | {"color": "blue"}, WAVE, later]
    assert opened["replaced_lacks"] == ["warm", "still"]


def test_the_role_is_told_of_no_file_for_a_look(editor):
    editor.snapshot("still", [7] * 6)
    editor.apply_for_another_pi(editor.patch.read_text().replace("pixels: 2", "pixels: 3"))
    sheet = json.loads(pixelnode("check", "--json", editor.patch).stdout)["patches"][0]
    assert sheet["scene_files"] == ["scenes/still.fseq"]
    assert map_files_for(editor.patch, editor.waiting) == {}


def test_a_change_to_a_deleted_look_does_not_pass_to_the_one_in_its_place(editor):
    merged = editor.ask(
        "merge",
        base=patch_text(BAR, scenes=[WARM]),
        text=patch_text(BAR, scenes=[WARM | {"fade": 3}]),
        theirs=patch_text(BAR, scenes=[{"name": "cold", "color": "blue"}]),
    )
    assert yaml.safe_load(merged["text"])["scenes"] == [{"name": "cold", "color": "blue"}, WARM | {"fade": 3}]
    assert merged["conflicts"] == ["scenes[0]"]


@pytest.mark.parametrize("step", ["order", "length"])
@pytest.mark.parametrize("controls", [{}, {"controls": {"universe": 9, "channels": ["color"]}}])
@pytest.mark.parametrize("is_on_the_output", [False, True])
def test_a_guided_step_lights_a_fixture_without_channels(editor, step, controls, is_on_the_output):
    none = {"channels": "none"}
    fixtures = [{"skip": 2}, {"pixels": 5} | controls | ({} if is_on_the_output else none)]
    output = {"gpio": 18, "fixtures": fixtures} | (none if is_on_the_output else {})
    text = yaml.safe_dump({"scenes": [WARM], "idle": "warm", "outputs": [output]})
    body = json.dumps({"text": text, "step": step, "output": 0}).encode()
    facts = editor.do("stage_guide", body, may_lengthen=False)
    trial = rig_from_text((editor.folder / ".patch.yaml.trial").read_text(), editor.patch)
    assert (facts["first_led"], facts["leds"]) == (2, 5)
    assert trial.mapping.can_light.tolist() == [False] * 2 + [True] * 5
