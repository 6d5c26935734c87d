"""A file that is decoded in pieces gives the same text as one that is decoded whole."""

from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.errors import InputError
from pixelnode.formats.shared.parsing import text_file
from pixelnode.formats.shared.parsing.text_file import NotTextError, TextFile
from pixelnode.text import decode, without_fences

WORDS = st.sampled_from(
    [
        *("<a>", "1,2", " ", "\n", "\r", "\r\n", "\n```xml\n", "\r\n~~~\r\n", "\xa0", "\x1a", "\ufeff"),
        *("\u00fc", "u\u0308", "\u0308", ">\u0338", "\u2013", "\U0001f384"),
    ]
)
TEXTS = st.lists(WORDS, max_size=12).map("".join)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
STRAY_BYTES = st.sampled_from([b"", b"", b"\xfc", b"\xfc\xe4\xf6", b"\x81", b"\0", b"\xe2\x80"])


def in_pieces(content, chunk_bytes):
    with mock.patch.object(text_file, "CHUNK_BYTES", chunk_bytes):
        try:
            return TextFile(content).text()
        except NotTextError:
            return None


@settings(max_examples=500)
@given(TEXTS, ENCODINGS, STRAY_BYTES, st.integers(1, 40))
def test_any_text_in_any_encoding_is_the_same_wherever_it_is_cut(text, encoding, stray, chunk_bytes):
    content = text.encode(encoding, "replace") + stray
    whole = decode(content)
    assert in_pieces(content, chunk_bytes) == (whole and without_fences(whole))


@pytest.mark.parametrize("chunk_bytes", [1, 7, 1000])
@pytest.mark.parametrize(
    ("declared", "saved", "name"),
    [
        ("ISO-8859-1", "latin-1", "B\u00fchne"),
        ("Shift_JIS", "shift_jis", "\u821e\u53f0"),
        ("UTF-8", "cp1252", "B\u00fchne \u2013"),
        ("UTF-16", "utf-8", "B\u00fchne"),
    ],
)
def test_xml_is_read_in_the_encoding_that_it_declares_or_was_saved_in(declared, saved, name, chunk_bytes):
    text = f'<?xml version="1.0" encoding="{declared}"?>\n<model name="{name}"/>'
    assert in_pieces(text.encode(saved), chunk_bytes) == text


def test_a_byte_that_the_declared_encoding_lacks_is_refused():
    with pytest.raises(InputError, match='cannot be read in "ascii"'):
        TextFile(b'<?xml version="1.0" encoding="ascii"?><a b="\xfc"/>').text()


def test_xml_on_one_line_comes_in_pieces_unless_whole_lines_are_wanted():
    file = TextFile(b"<a/>" * text_file.CHUNK_BYTES)
    assert max(map(len, file.pieces())) == text_file.CHUNK_BYTES
    assert len(list(file.pieces(whole_lines=True))) == 1
