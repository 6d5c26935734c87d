"""A desk's `scene_select` values pick the same scenes after the page has changed the list."""

from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pixelnode.loader import rig_from_text
from pixelnode.patch.editing.edits import Edit, apply_edits
from pixelnode.patch.editing.merging import merge
from tests.support.editing import Editor, patch_text

BAR = {"name": "bar", "pixels": 2, "universe": 1}
DESK = {"scene_select": {"universe": 9}}
CHANGES = st.lists(
    st.tuples(st.sampled_from(["append", "remove", "move"]), st.integers(0, 5), st.integers(0, 5)), max_size=4
)


def scene(name, **keys):
    return {"name": name, "color": "#" + name.encode().hex().ljust(6, "0")} | keys


def show(*scenes, **keys):
    return patch_text(BAR, scenes=[scene(each) if isinstance(each, str) else each for each in scenes], **keys)


def values_in(text):
    return {each.name: each.select for each in rig_from_text(text, Path("patch.yaml")).scenes}


def changed(text, changes, new_name):
    for number, (action, first, second) in enumerate(changes):
        count = len(values_in(text))
        if action == "append":
            text = apply_edits(text, [Edit(action, ("scenes",), scene(f"{new_name}{number}"))])
        elif count > 1:
            text = apply_edits(text, [Edit(action, ("scenes", first % count), second % count)])
    return text


def test_delete_writes_down_the_values_that_would_change_in_each_patch(tmp_path):
    editor = Editor(tmp_path, show(*"abc", **DESK))
    editor.edit("pixels: 2", "pixels: 3")
    editor.apply_for_another_pi(show(*"abcw", **DESK))
    editor.save("stage_delete", scene="b")
    assert yaml.safe_load(editor.patch.read_text())["scenes"] == [scene("a"), scene("c", select=3)]
    assert values_in(editor.ask("open")["previous"]) == {"a": 1, "c": 3}
    assert values_in(editor.waiting.read_text()) == {"a": 1, "c": 3, "w": 4}


def test_a_new_scene_gets_one_value_that_is_free_in_both_patches(tmp_path):
    editor = Editor(tmp_path, show("a", scene("c", select=3), **DESK))
    editor.apply_for_another_pi(show("a", scene("c", select=3), scene("w", select=4), **DESK))
    editor.snapshot("still", [1] * 6)
    editor.save("stage_keep", name="red", keys={"color": "red"})
    assert values_in(editor.patch.read_text()) == {"a": 1, "c": 3, "still": 5, "red": 6}
    assert values_in(editor.waiting.read_text()) == {"a": 1, "c": 3, "w": 4, "still": 5, "red": 6}


def test_a_patch_without_scene_select_stays_clean(tmp_path):
    editor = Editor(tmp_path, "# Nothing to select.\n" + show(*"abc"))
    editor.apply_for_another_pi(show(*"abcw"))
    editor.save("stage_delete", scene="a")
    editor.save("stage_keep", name="red", keys={"color": "red"})
    assert "select:" not in editor.patch.read_text() + editor.waiting.read_text()


def test_without_scene_select_no_action_runs_into_a_written_value(tmp_path):
    editor = Editor(tmp_path, show("a", scene("b", select=4), "c", scene("d", select=2)))
    editor.save("stage_delete", scene="a")
    editor.save("stage_keep", name="red", keys={"color": "red"})
    assert values_in(editor.patch.read_text()) == {"b": 4, "c": 3, "d": 2, "red": 5}


def test_the_forms_keep_the_values_and_apply_has_nothing_to_warn_of(tmp_path):
    editor = Editor(tmp_path, show(*"abc", **DESK))
    edits = [{"action": "move", "path": ["scenes", 2], "value": 0}]
    text = editor.ask("preview", text=editor.patch.read_text(), edits=edits)["text"]
    assert editor.apply(text)["warnings"] == []
    assert list(values_in(editor.patch.read_text()).items()) == [("c", 3), ("a", 1), ("b", 2)]


def test_a_typed_text_is_saved_as_it_is_with_a_warning(tmp_path):
    editor = Editor(tmp_path, show(*"abc", **DESK))
    assert editor.apply(show(*"abcd", **DESK))["warnings"] == []
    typed = show(*"acbd", **DESK)
    assert editor.apply(typed)["warnings"] == [
        'this edit changes the values of `scene_select`: 2 picked "b" and now picks "c"; 3 picked "c" and '
        'now picks "b". Change the desk\'s cues, or give each scene its old value with `select`'
    ]
    assert editor.patch.read_text() == typed


def test_scenes_that_follow_into_the_replaced_patch_keep_their_values_where_those_are_free(tmp_path):
    editor = Editor(tmp_path, show("x", scene("y", select=7), **DESK))
    backup = editor.back_up()
    editor.apply(show(*"ab", **DESK))
    editor.restore(backup)
    assert values_in(editor.ask("open")["replaced"]) == {"a": 1, "b": 2, "x": 3, "y": 7}


@pytest.mark.parametrize(
    "scenes",
    [
        "  - name: b  # The foyer.\n    color: red\n  - name: c\n    color: blue  # The bar.\n",
        "  - &b {name: b, color: red}\n  - {<<: *b, name: c}\n",
        "  - &b\n    name: b\n    color: red\n  - <<: *b\n    name: c\n",
    ],
)
def test_the_values_are_written_into_any_form_of_list(scenes):
    text = patch_text(BAR, **DESK) + "scenes:\n  - {name: a, color: green}\n" + scenes
    edited = apply_edits(text, [Edit("remove", ("scenes", 0))])
    assert values_in(edited) == {"b": 2, "c": 3}
    assert edited.count("#") == text.count("#")


@given(CHANGES)
def test_no_edits_of_the_list_change_a_value(changes):
    before = {"a": 1, "b": 5, "c": 3, "d": 4}
    after = values_in(changed(show("a", scene("b", select=5), "c", "d", **DESK), changes, "n"))
    assert {name: value for name, value in after.items() if name in before}.items() <= before.items()


@given(CHANGES, CHANGES)
def test_a_merge_keeps_the_values_of_the_patch_that_runs(my_changes, their_changes):
    base = show(*"abcd", **DESK)
    theirs = changed(base, their_changes, "t")
    merged = merge(base, changed(base, my_changes, "m"), theirs)
    assert set(merged.conflicts) <= {"the order of scenes"}
    running = values_in(theirs)
    after = values_in(merged.text)
    assert {name: value for name, value in after.items() if name in running}.items() <= running.items()
