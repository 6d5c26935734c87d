"""The line diff, and the saved form of a file, which relies on it."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pixelnode.patch.editing.lines import matching_blocks
from pixelnode.patch.editing.restoring import in_the_form_of


def checked_matches(old, new):
    """Return the number of matched lines, once the blocks are known to be true, ascending and joined."""
    old_stop = new_stop = 0
    blocks = matching_blocks(old, new)
    for number, (old_index, new_index, size) in enumerate(blocks):
        assert size > 0
        assert old_index >= old_stop
        assert new_index >= new_stop
        assert number == 0 or (old_index, new_index) != (old_stop, new_stop)
        old_stop = old_index + size
        new_stop = new_index + size
        assert old_stop <= len(old)
        assert old[old_index:old_stop] == new[new_index:new_stop]
    return sum(size for _, _, size in blocks)


def longest_common_subsequence(old, new):
    row = [0] * (len(new) + 1)
    for old_line in old:
        above = row
        row = [0]
        for index, new_line in enumerate(new):
            row.append(above[index] + 1 if old_line == new_line else max(above[index + 1], row[-1]))
    return row[-1]


def test_blocks_are_old_index_new_index_and_size():
    assert matching_blocks(list("abcdef"), list("xabdeyf")) == [(0, 1, 2), (3, 3, 2), (5, 6, 1)]
    assert matching_blocks([], list("a")) == []


@given(*[st.lists(st.sampled_from("abcd"), max_size=30)] * 2)
def test_a_small_diff_is_the_shortest(old, new):
    assert checked_matches(old, new) == longest_common_subsequence(old, new)


@pytest.mark.parametrize("kinds_of_line", [2, 20, 400])
def test_a_diff_of_unrelated_files_is_still_true(kinds_of_line):
    choose = random.Random(kinds_of_line).choices
    lines = [str(number) for number in range(kinds_of_line)]
    assert checked_matches(choose(lines, k=500), choose(lines, k=700)) > 0


def test_a_unique_line_that_moves_does_not_unmatch_the_like_lines_that_it_passes():
    assert matching_blocks(["a"] + ["x"] * 1000, ["x"] * 1000 + ["a"]) == [(1, 0, 1000)]


def test_large_insertions_and_deletions_leave_the_rest_matched():
    old = [f"line {number}" for number in range(3000)]
    new = [*old[:100], *["added"] * 500, *old[100:2000], *old[2400:]]
    assert matching_blocks(old, new) == [(0, 0, 100), (100, 600, 1900), (2400, 2500, 600)]


class CountedLine(str):
    """A line that counts how often it is compared or hashed, which stands in for the time of a diff."""

    uses = 0

    def __eq__(self, other):
        CountedLine.uses += 1
        return str.__eq__(self, other)

    def __hash__(self):
        CountedLine.uses += 1
        return str.__hash__(self)


def test_the_work_grows_linearly_with_a_file_of_like_lines_and_many_edits():
    def work(length):
        old = [CountedLine(number % 7) for number in range(length)]
        new = [CountedLine("edited") if index % 50 == 0 else line for index, line in enumerate(old)]
        CountedLine.uses = 0
        assert checked_matches(old, new) >= 0.95 * length
        return CountedLine.uses

    assert work(16_000) < 5 * work(4_000)


MIXED = "# Bühne für Zürich\r\n".encode() + "# Tür\r\n".encode("cp1252") + b"fps: 30\r\n"


def test_a_file_of_mixed_encodings_keeps_the_bytes_of_its_other_lines():
    edited = "# Bühne für Zürich\n# Tür\nfps: 40\nname: Süd\n"
    assert in_the_form_of(MIXED, edited.encode()) == MIXED.replace(b"30", "40\r\nname: Süd".encode())


def test_a_mixed_file_that_would_be_misread_after_the_edit_becomes_utf8_with_its_line_ends():
    old = "# Bühne für Zürich\r\n".encode() + "# Tür zur Küche\r\n".encode("cp1252")
    edited = "# Bühne\n# Tür zur Küche\n"
    assert in_the_form_of(old, edited.encode()) == "# Bühne\r\n# Tür zur Küche\r\n".encode()


def test_a_cp1252_file_that_gets_a_foreign_letter_keeps_its_line_ends_and_odd_spaces():
    old = "# Tür\xa01\r\nname: left\r\n".encode("cp1252")
    assert in_the_form_of(old, "# Tür 1\nname: 舞台\n".encode()) == "# Tür\xa01\r\nname: 舞台\r\n".encode()


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_without_a_mark_stays_utf16(encoding):
    old = "name: left\r\nfps: 30\r\n".encode(encoding)
    assert in_the_form_of(old, b"name: left\nfps: 40\n") == "name: left\r\nfps: 40\r\n".encode(encoding)
