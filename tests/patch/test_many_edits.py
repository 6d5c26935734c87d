"""Several edits at once: appends in one step, the size limit, and mirrors that follow their originals."""

import functools
from unittest import mock

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.errors import InputError
from pixelnode.patch.editing.edits import Edit, apply_edit, apply_edits, read_document
from pixelnode.patch.limits import MAX_FILE_BYTES
from tests.support.rigs import faults_of, rig_of

OUTPUTS = ("outputs",)
NEW_OUTPUT = {"gpio": 13, "fixtures": [{"points": [[number, 0.5] for number in range(30)]}]}


def fixture(output, index, *keys):
    return ("outputs", output, "fixtures", index, *keys)


def parses_of(text, edits):
    with mock.patch("yaml.parse", wraps=yaml.parse) as parse:
        apply_edits(text, edits)
    return parse.call_count


@pytest.mark.parametrize(
    "text",
    [
        "outputs:\n- gpio: 18  # red\n  fixtures: [{pixels: 1}]\n# the end\n",
        "outputs: [{gpio: 18, fixtures: []}]  # all\n",
        "outputs:\n  - gpio: 18\n    fixtures:\n      - pixels: 1",
        "spare: &list [{gpio: 18}]\noutputs: *list\n",
        "outputs: []\n",
        "name: empty\n",
    ],
)
def test_appends_in_one_step_give_the_text_of_single_appends(text):
    edits = [Edit("append", OUTPUTS, NEW_OUTPUT | {"gpio": gpio}) for gpio in range(3)]
    edits.append(Edit("set", ("fps",), 30))
    edits += [Edit("append", ("outputs", 0, "fixtures"), {"ring": 8, "reverse": True})] * 3
    assert apply_edits(text, edits) == functools.reduce(apply_edit, edits, text)


def test_many_appends_read_the_text_no_more_often_than_two():
    append = Edit("append", OUTPUTS, NEW_OUTPUT)
    assert parses_of("outputs: []\n", [append] * 24) == parses_of("outputs: []\n", [append] * 2)


@pytest.mark.parametrize(
    "edits",
    [
        [Edit("set", ("name",), "ü" * (MAX_FILE_BYTES // 2))],
        [Edit("append", OUTPUTS, {"name": "x" * (MAX_FILE_BYTES // 8)})] * 8,
    ],
    ids=["set", "append"],
)
def test_edits_that_make_the_patch_too_large_are_refused(edits):
    with pytest.raises(InputError, match="larger than the limit of 4 MB"):
        apply_edits("outputs: []\n", edits)


PATCH = """\
outputs:
  - driver: virtual
    fixtures:
      - {pixels: 5, universe: 1}
      - {pixels: 5, universe: 2}
      - {pixels: 5, universe: 3, name: Bar}
  - driver: virtual
    fixtures:
      - {pixels: 5, universe: 4, repeat: 2, name: tube}
  - driver: virtual
    fixtures:
      - mirror: fixture-1.1  # the first
      - {mirror: bar}
      - {mirror: tube-2}
"""
MEANT = [(1, 1), (3, 1), (4, 16)]


def mirrored_addresses(text):
    return [each.start for each in rig_of(text).fixtures if each.mirror_of]


@pytest.mark.parametrize(
    ("edit", "old", "new"),
    [
        (Edit("move", fixture(0, 0), 2), "fixture-1.1", "fixture-1.3"),
        (Edit("move", fixture(0, 1), 0), "fixture-1.1", "fixture-1.2"),
        (Edit("move", ("outputs", 1), 0), "fixture-1.1", "fixture-2.1"),
        (Edit("set", fixture(0, 0, "name"), "door"), "fixture-1.1", "door"),
        (Edit("set", fixture(0, 0, "repeat"), 3), "fixture-1.1", "fixture-1.1-1"),
        (Edit("set", fixture(0, 2, "name"), "Bar #2"), "mirror: bar", 'mirror: "Bar #2"'),
        (Edit("remove", fixture(0, 2, "name")), "mirror: bar", "mirror: fixture-1.3"),
        (Edit("set", fixture(1, 0, "name"), "pipe"), "tube-2", "pipe-2"),
        (Edit("remove", fixture(0, 1)), "mirror: bar", "mirror: bar"),
        (Edit("set", ("outputs", 0, "name"), "left"), "fixture-1.1", "fixture-1.1"),
    ],
)
def test_a_mirror_follows_its_original_and_nothing_else_changes(edit, old, new):
    edited = apply_edits(PATCH, [edit])
    assert edited == apply_edit(PATCH, edit).replace(old, new)
    assert mirrored_addresses(edited) == MEANT


@pytest.mark.parametrize(
    ("edit", "name"),
    [
        (Edit("remove", fixture(0, 0)), "fixture-1.1 (removed)"),
        (Edit("remove", fixture(0, 2)), "bar (removed)"),
        (Edit("remove", ("outputs", 1)), "tube-2 (removed)"),
        (Edit("remove", fixture(1, 0, "repeat")), "tube-2 (removed)"),
        (Edit("set", fixture(0, 0), {"skip": 5}), "fixture-1.1 (removed)"),
    ],
)
def test_a_mirror_of_a_removed_fixture_is_a_fault_that_says_so(edit, name):
    (fault,) = faults_of(apply_edits(PATCH, [edit]))
    assert f'no fixture above is named "{name}"' in fault


def test_a_name_that_is_used_twice_for_a_while_does_not_hand_the_mirror_to_the_other_fixture():
    edits = [Edit("set", fixture(0, 1, "name"), "bar"), Edit("set", fixture(0, 2, "name"), "beam")]
    (fault,) = faults_of(apply_edits(PATCH, edits))
    assert 'no fixture above is named "Bar (name used twice)"' in fault


def test_an_original_that_is_moved_below_its_mirror_and_back_is_found_again():
    below = apply_edits(PATCH, [Edit("move", ("outputs", 0), 2)])
    assert 'no fixture above is named "fixture-3.1"' in faults_of(below)[0]
    assert mirrored_addresses(apply_edits(below, [Edit("move", ("outputs", 2), 0)])) == MEANT


def test_an_edit_of_the_mirror_itself_is_left_as_it_is():
    edit = Edit("set", fixture(2, 0, "mirror"), "fixture-1.2")
    assert apply_edits(PATCH, [edit]) == apply_edit(PATCH, edit)


def test_mirrors_that_come_through_an_anchor_follow_too():
    text = PATCH + "      - &copy {mirror: fixture-1.2}\n      - *copy\n      - {<<: *copy, reverse: true}\n"
    edit = Edit("move", fixture(0, 1), 2)
    assert apply_edits(text, [edit]) == apply_edit(text, edit).replace("fixture-1.2", "fixture-1.3")


def test_many_mirrors_read_the_text_no_more_often_than_a_few():
    edits = [Edit("move", fixture(0, 0), 1)]
    assert parses_of(PATCH + "      - {mirror: fixture-1.1}\n" * 50, edits) == parses_of(PATCH, edits)


def universes_by_name(outputs):
    return {
        item.get("name", f"fixture-{output_number}.{number}"): item.get("universe")
        for output_number, output in enumerate(outputs, 1)
        for number, item in enumerate(output["fixtures"], 1)
    }


@settings(max_examples=60)
@given(st.data())
def test_after_any_edits_a_mirror_names_its_original_or_says_that_it_was_removed(data):
    # Each mirror's `gamma` holds the universe of its original, so both can be recognised wherever they are.
    outputs = [
        {
            "fixtures": [
                {"universe": 2 * number},
                {"universe": 2 * number + 1},
                {"mirror": f"fixture-{number}.2", "gamma": 2 * number + 1},
            ]
        }
        for number in (1, 2, 3)
    ]
    text = yaml.safe_dump({"outputs": outputs})
    for step in range(5):
        path = OUTPUTS
        items = outputs
        index = data.draw(st.integers(0, len(items) - 1))
        actions = ["move", "remove"] if len(items) > 1 else ["move"]
        if outputs[index]["fixtures"] and data.draw(st.booleans()):
            path = ("outputs", index, "fixtures")
            items = outputs[index]["fixtures"]
            index = data.draw(st.integers(0, len(items) - 1))
            actions = ["move", "remove", "set"]
        action = data.draw(st.sampled_from(actions))
        if action == "set":
            edit = Edit("set", (*path, index, "name"), f"name-{step}")
        else:
            edit = Edit(action, (*path, index), data.draw(st.integers(0, len(items) - 1)))
        text = apply_edits(text, [edit])
        outputs = read_document(text)["outputs"]
        universes = universes_by_name(outputs)
        for mirror in (item for output in outputs for item in output["fixtures"] if "mirror" in item):
            if mirror["gamma"] in universes.values():
                assert universes[mirror["mirror"]] == mirror["gamma"]
            else:
                assert mirror["mirror"].endswith(" (removed)")
