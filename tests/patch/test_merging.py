"""Two changes to the same patch become one, or are called a conflict."""

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pixelnode.patch.editing.merging import merge

BASE = """\
# The bar
scenes:
  - {name: a, file: a.fseq}
  - {name: b, file: b.fseq}
outputs:
  - gpio: 18
    fixtures:
      - {name: left, pixels: 4, universe: 1}  # by the door
      - {name: right, pixels: 4, universe: 2}
"""
A = "  - {name: a, file: a.fseq}\n"
B = "  - {name: b, file: b.fseq}\n"
C = "  - {name: c, file: c.fseq}\n"
D = "  - {name: d, file: d.fseq}\n"
LEFT = "      - {name: left, pixels: 4, universe: 1}  # by the door\n"
RIGHT = "      - {name: right, pixels: 4, universe: 2}\n"


def changed(*replacements):
    text = BASE
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize(
    ("mine", "theirs"),
    [
        (("name: left", "name: port"), (B, B + C + "idle: c\n")),
        (("name: left", "name: port"), ("4, universe: 1", "9, universe: 1")),
        (("# The bar", "# The long bar"), ("# by the door", "# by the window")),
        (("a.fseq}", "a.fseq, fade: 2}"), ("name: a,", "name: lobby,")),
        (("b.fseq}", "b.fseq, fade: 2}"), (A, "")),
        (("scenes:\n", "fps: 30\nscenes:\n"), ("scenes:\n" + A + B, "scenes:\n" + B + A)),
    ],
)
def test_changes_to_other_keys_are_both_kept_with_every_comment(mine, theirs):
    both = changed(mine, theirs)
    for first, second in ((mine, theirs), (theirs, mine)):
        merged = merge(BASE, changed(first), changed(second))
        assert (merged.text, merged.conflicts) == (both, [])


def test_a_change_follows_a_fixture_that_the_other_side_has_moved():
    moved = changed((LEFT + RIGHT, RIGHT + LEFT))
    longer = changed(("left, pixels: 4", "left, pixels: 9"))
    for sides in ((moved, longer), (longer, moved)):
        merged = merge(BASE, *sides)
        assert (merged.text, merged.conflicts) == (moved.replace("left, pixels: 4", "left, pixels: 9"), [])


def test_a_scene_that_the_node_has_added_keeps_its_number():
    assert merge(BASE, changed((B, B + D)), changed((B, B + C))).text == changed((B, B + C + D))


def test_both_may_add_the_first_scene_or_the_same_one():
    bare = changed(("scenes:\n" + A + B, ""))
    merged = merge(bare, f"{bare}scenes:\n{D}{C}", f"scenes:\n{C}{bare}")
    assert [scene["name"] for scene in yaml.safe_load(merged.text)["scenes"]] == ["d", "c"]


@pytest.mark.parametrize(
    ("mine", "theirs", "conflict"),
    [
        (("gpio: 18", "gpio: 12"), ("gpio: 18", "gpio: 13"), "outputs[0].gpio"),
        (("a.fseq}", "a.fseq, fade: 2}"), (A, ""), "scenes[0]"),
        ((RIGHT, ""), ("right, pixels: 4", "right, pixels: 5"), "outputs[0].fixtures[1]"),
        (("# The bar", "fps: 30"), ("outputs:", "fps: 20\noutputs:"), "fps"),
        (("# by the door", "# mine"), ("# by the door", "# theirs"), "the comment # theirs"),
    ],
)
def test_a_conflict_keeps_my_value_and_all_their_other_changes(mine, theirs, conflict):
    merged = merge(BASE, changed(mine), changed(theirs, (B, B + C)))
    assert (merged.text, merged.conflicts) == (changed(mine, (B, B + C)), [conflict])


def test_a_draft_that_is_not_yaml_is_merged_by_its_lines():
    mine = ("universe: 2}", "universe: 2")
    assert merge(BASE, changed(mine), changed((B, B + C))).text == changed(mine, (B, B + C))
    assert merge(BASE, changed((B, "[\n")), changed((B, C))).conflicts == ["the whole patch"]


CHANGES = st.lists(
    st.tuples(st.sampled_from(["resize", "rename", "remove", "add", "move"]), st.integers(0, 9)), max_size=4
)


@given(CHANGES, CHANGES, st.booleans())
def test_two_people_who_each_change_only_their_own_fixtures_never_conflict(
    my_changes, their_changes, is_flow
):
    def text_of(fixtures):
        patch = {"outputs": [{"gpio": 18, "fixtures": fixtures}]}
        return yaml.safe_dump(patch, default_flow_style=None if is_flow else False)

    def edited(owner, changes, may_move):
        fixtures = [dict(each) for each in base]
        for step, (kind, number) in enumerate(changes):
            own = [each for each in fixtures if each["name"].startswith(owner)]
            if kind == "add" or not own:
                fixtures.insert(number, {"name": f"{owner}-new{step}", "pixels": 50 + step})
            elif kind == "resize":
                own[number % len(own)]["pixels"] += 100
            elif kind == "remove":
                fixtures.remove(own[number % len(own)])
            elif kind == "move" and may_move:
                fixtures.insert(number, fixtures.pop(fixtures.index(own[0])))
        return fixtures

    def owned_by(owner, fixtures):
        return [each for each in fixtures if each["name"].startswith(owner)]

    base = [{"name": f"{owner}{number}", "pixels": 1 + number} for number in range(3) for owner in "mt"]
    mine = edited("m", my_changes, may_move=True)
    theirs = edited("t", their_changes, may_move=False)
    merged = merge(text_of(base), text_of(mine), text_of(theirs))
    fixtures = yaml.safe_load(merged.text)["outputs"][0]["fixtures"]
    assert merged.conflicts == []
    assert owned_by("m", fixtures) == owned_by("m", mine)
    assert sorted(map(repr, owned_by("t", fixtures))) == sorted(map(repr, owned_by("t", theirs)))
