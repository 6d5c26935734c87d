"""Edits by the forms. The right text is typed out, and PyYAML's own loader is the peer for the meaning."""

import difflib

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.errors import InputError
from pixelnode.examples import example_patches
from pixelnode.patch.editing.edits import Edit, apply_edit
from pixelnode.patch.editing.restoring import in_the_form_of

PATCH = """\
# Bühne links
name:   'left'   # as on the plan

outputs:
- gpio: 18      # the red wire
  Colour_MA: 12
  fixtures:
    # upstage
    - {name: a,   pixels: 10, universe: 1}   # 1 m

    # downstage
    - name: b
      ring: 24    # the eye
# the end
"""
LINE, A, B = ("outputs", 0), ("outputs", 0, "fixtures", 0), ("outputs", 0, "fixtures", 1)
A_LINES = "    # upstage\n    - {name: a,   pixels: 10, universe: 1}   # 1 m\n"
B_LINES = "    # downstage\n    - name: b\n      ring: 24    # the eye\n"


@pytest.mark.parametrize(
    ("edit", "old", "new"),
    [
        (Edit("set", (*LINE, "gpio"), "13"), "gpio: 18 ", "gpio: 13 "),
        (Edit("set", (*LINE, "color_ma"), "9"), "MA: 12", "MA: 9"),
        (Edit("set", ("name",), "left"), "left", "left"),
        (Edit("set", ("name",), "Bar #2: top"), "'left'", '"Bar #2: top"'),
        (Edit("set", ("name",), "null"), "'left'", '"null"'),
        (Edit("set", ("fps",), "30"), "plan\n", "plan\nfps: 30\n"),
        (Edit("set", (*LINE, "order"), "rgb"), "12\n", "12\n  order: rgb\n"),
        (Edit("set", (*A, "reverse"), True), "universe: 1}", "universe: 1, reverse: true}"),
        (Edit("set", (*A, "position", "x"), -2.5), "universe: 1}", "universe: 1, position: {x: -2.5}}"),
        (Edit("set", (*B, "ring", "start"), "90"), "ring: 24 ", "ring: {pixels: 24, start: 90} "),
        (Edit("set", (*B, "universe"), "4"), "eye\n", "eye\n      universe: 4\n"),
        (Edit("default", (*A, "pixels"), 60), "pixels: 10", "pixels: 10"),
        (Edit("remove", (*A, "name")), "name: a,   ", ""),
        (Edit("remove", (*A, "universe")), ", universe: 1", ""),
        (Edit("remove", (*A, "gamma")), "name: a", "name: a"),
        (Edit("remove", (*LINE, "color_ma")), "  Colour_MA: 12\n", ""),
        (Edit("remove", ("name",)), "name:   'left'   ", ""),
        (Edit("remove", (*B, "name")), "- name: b\n", "-\n"),
        (Edit("remove", B), "    - name: b\n      ring: 24    # the eye\n", ""),
        (Edit("move", B, 0), f"{A_LINES}\n{B_LINES}", f"{B_LINES}\n{A_LINES}"),
        (Edit("append", A[:3], {"pixels": 6}), "eye\n", "eye\n    - {pixels: 6}\n"),
        (
            Edit("append", ("outputs",), {"gpio": 13, "fixtures": [{"pixels": 6}]}),
            "eye\n",
            "eye\n- gpio: 13\n  fixtures:\n    - {pixels: 6}\n",
        ),
        (
            Edit("append", ("supplies",), {"name": "rack", "max_amps": 9}),
            "plan\n",
            "plan\nsupplies:\n  - {name: rack, max_amps: 9}\n",
        ),
    ],
)
def test_an_edit_changes_only_its_own_characters(edit, old, new):
    assert PATCH.count(old) == 1
    assert apply_edit(PATCH, edit) == PATCH.replace(old, new)


def test_a_list_that_is_emptied_and_filled_again_is_a_block_again():
    text = "outputs:\n  - gpio: 18\n    fixtures:  # in order\n      - {pixels: 1}\n"
    emptied = apply_edit(text, Edit("remove", A))
    assert emptied == "outputs:\n  - gpio: 18\n    fixtures: []  # in order\n"
    assert apply_edit(emptied, Edit("append", A[:3], {"pixels": 1})) == text


def test_an_alias_gets_its_own_copy_and_a_merged_key_its_own_value():
    text = "outputs:\n- fixtures:\n  - &bar {pixels: 5}\n  - *bar\n  - {<<: *bar}\n"
    third = (*A[:3], 2)
    assert apply_edit(text, Edit("set", (*B, "pixels"), 7)) == text.replace("- *bar", "- {pixels: 7}")
    assert apply_edit(text, Edit("set", (*third, "pixels"), 7)) == text.replace("*bar}", "*bar, pixels: 7}")
    for edit in (Edit("remove", A), Edit("remove", (*third, "pixels"))):
        with pytest.raises(InputError, match=r"anchor.*in the text"):
            apply_edit(text, edit)


@pytest.mark.parametrize(
    "edit", [Edit("set", ("outputs", 7, "gpio"), 1), Edit("move", A, "up"), Edit("set", ("outputs", "a"), 1)]
)
def test_a_place_that_is_not_there_is_refused(edit):
    with pytest.raises(InputError, match="no such place"):
        apply_edit(PATCH, edit)


TEXTS = [PATCH, *(path.read_text() for path in example_patches().values())]
TEXTS = [text for text in TEXTS if "&" not in text]
TEXTS += [
    yaml.safe_dump(yaml.safe_load(text), default_flow_style=is_flow, width=50, indent=indent).rstrip()
    for text in TEXTS[1:]
    for is_flow, indent in ((True, 2), (False, 4))
]
VALUES = st.text(max_size=8) | st.sampled_from(["7", "- x", "a: b", "[", "~", "80%", ["1", "0.5"]])


@pytest.mark.slow
@settings(max_examples=120)
@given(st.sampled_from(TEXTS), st.data())
def test_any_run_of_edits_means_what_was_asked_and_leaves_the_other_lines(text, data):
    wanted = yaml.load(text, yaml.BaseLoader)
    for _ in range(4):
        path, items = ("outputs",), wanted["outputs"]
        if items and data.draw(st.booleans()):
            index = data.draw(st.integers(0, len(items) - 1))
            path, items = ("outputs", index, "fixtures"), items[index]["fixtures"]
        action = (
            data.draw(st.sampled_from(["set", "unset", "remove", "move", "append"])) if items else "append"
        )
        at, to = (data.draw(st.integers(0, max(len(items) - 1, 0))) for _ in range(2))
        key = data.draw(st.sampled_from(["name", "gpio", "universe", "gamma", "chip"]))
        if action == "append":
            items.append({"pixels": "3"} if len(path) > 1 else {"gpio": "4", "fixtures": []})
            edit = Edit("append", path, items[-1])
        elif action == "set":
            items[at][key] = data.draw(VALUES)
            edit = Edit("set", (*path, at, key), items[at][key])
        elif action == "unset":
            items[at].pop(key, None)
            edit = Edit("remove", (*path, at, key))
        else:
            item = items.pop(at)
            if action == "move":
                items.insert(to, item)
            edit = Edit(action, (*path, at), to)
        before, text = text, apply_edit(text, edit)
        assert yaml.load(text, yaml.BaseLoader) == wanted
        if action != "remove":
            assert all(
                f"# {line.partition('# ')[2]}" in text for line in before.split("\n") if "  # " in line
            )
        if action in ("set", "unset", "append") and "[\n" not in before and not before.startswith("{"):
            lost = [line for line in difflib.ndiff(before.split("\n"), text.split("\n")) if line[0] == "-"]
            assert len(lost) <= 1


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("", "cp1252")]
)
def test_a_saved_file_keeps_its_encoding_line_ends_and_odd_spaces(mark, encoding, line_end):
    def as_saved(text):
        return (mark + text.replace("the end", "the\xa0end").replace("\n", line_end)).encode(encoding)

    edited = PATCH.replace("gpio: 18 ", "gpio: 13 ").replace("12\n", "12\n  name: Tür\n")
    assert in_the_form_of(as_saved(PATCH), edited.encode()) == as_saved(edited)


def test_a_name_that_the_old_encoding_lacks_makes_the_file_utf8():
    edited = PATCH.replace("left", "舞台").encode()
    assert in_the_form_of(PATCH.encode("cp1252"), edited) == edited
