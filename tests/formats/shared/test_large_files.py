"""Large files take little memory, and those past a limit are refused before the rest is parsed."""

import json
import subprocess
import sys
import tracemalloc

import pytest

from pixelnode.errors import InputError
from pixelnode.formats.layouts import read_layout
from pixelnode.formats.reading import read_foreign
from pixelnode.formats.shared.parsing import parse_json_layout, text_file
from pixelnode.formats.shared.parsing.text_file import TextFile
from tests.formats import large_uploads
from tests.formats.fpp.test_fpp import string, strings_file

SIZE = 2**20
MODEL = '<custommodel CustomModel="1,2">{}</custommodel>'


def saved(files, folder):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def read_with_peak(path, monkeypatch):
    """Return the LEDs that were read and the peak of memory, with the buffers scaled down like the file."""
    monkeypatch.setattr(text_file, "CHUNK_BYTES", 2**13)
    # Reading reserves address space for the largest allowed file. That would hide what is measured here.
    monkeypatch.setattr("pixelnode.formats.shared.folder.read_bytes", lambda file, _: file.read_bytes())
    tracemalloc.start()
    try:
        leds = sum(part.shape.leds for part in read_foreign(path).parts)
        return leds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("make_files", "expected_leds", "most_times_its_size"),
    [
        pytest.param(large_uploads.padded_show, large_uploads.NODE_LEDS, 2, id="padded show"),
        pytest.param(large_uploads.show_of_many_models, large_uploads.NODE_LEDS, 3.5, id="many models"),
        pytest.param(large_uploads.show_of_small_elements, large_uploads.NODE_LEDS, 1.5, id="small elements"),
        pytest.param(lambda size: {"a": large_uploads.padded_model(size)}, 6, 1.5, id="xmodel"),
        pytest.param(lambda size: {"a": large_uploads.padded_library(size)}, 3, 1.5, id="MadMapper"),
        pytest.param(
            lambda size: {"a": large_uploads.workspace(size, large_uploads.qlcplus_scene)}, 1024, 2, id="QLC+"
        ),
        pytest.param(lambda _: {"a": large_uploads.opc_layout(100)}, 10_000, 8, id="OPC"),
        pytest.param(lambda _: {"a": large_uploads.coordinates_sheet(100)}, 10_000, 9, id="CSV"),
    ],
)
def test_a_large_file_takes_a_small_multiple_of_its_size(
    make_files, expected_leds, most_times_its_size, tmp_path, monkeypatch
):
    files = make_files(SIZE)
    leds, peak = read_with_peak(saved(files, tmp_path), monkeypatch)
    assert leds == expected_leds
    assert peak < most_times_its_size * sum(map(len, files.values()))


# Each file is damaged behind the limit, so the message shows that parsing did not get that far.
@pytest.mark.parametrize(
    ("make_content", "cause"),
    [
        (lambda: MODEL.format("<damaged" + "<a/>" * 1_000_000), "limit of 1,000,000 XML elements"),
        (lambda: MODEL.format("<a>" * 1000), "limit of 1,000 levels"),
        (lambda: "<models>" + "<model/>" * 4097, "limit of 4,096 fixtures"),
        (lambda: "[" + "[0,0]," * 250_001 + "damaged", "limit of 250,000 LEDs"),
        (lambda: '{"map": [' + "-1," * 400_000 + "damaged", "needs 400,001 grid cells"),
        (lambda: "x,y\n" + "0,0\n" * 260_000 + '"' + "d" * 200_000, "limit of 250,000 LEDs"),
        (lambda: ("1," * 999 + "damaged\n") * 1000, "has 1,000,000 values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_layout_past_a_limit_is_refused_by_that_limit(make_content, cause, tmp_path):
    (tmp_path / "layout").write_text(make_content())
    with pytest.raises(InputError, match=cause):
        read_layout(tmp_path / "layout")


def test_a_single_file_has_the_limit_on_elements_when_it_is_imported(imported):
    assert "limit of 1,000,000 XML elements" in imported.refusal(MODEL.format("<a/>" * 1_000_000))


def test_a_list_as_long_as_the_limit_is_taken():
    assert len(parse_json_layout(TextFile(b"[" + b"null," * 250_000 + b"]"))) == 250_000


def test_a_single_file_may_be_deeper_than_a_show(imported):
    assert imported(MODEL.format("<a>" * 100 + "</a>" * 100)).fixtures[0].leds == 2


def test_damage_in_a_part_that_is_not_kept_is_reported_with_its_line(imported):
    assert "line 100001: the XML is damaged" in imported.refusal(MODEL.format("<a/>\r\n" * 100_000 + "&b;"))


def test_only_a_models_own_connection_is_used(imported):
    inner = '<subModel><ControllerConnection nullNodes="5"/></subModel>'
    rig = imported(f"<models><group>{MODEL.format(inner)}</group></models>")
    assert [fixture.leds for fixture in rig.fixtures] == [2]


@pytest.mark.parametrize("text", ["[", "[1", "[1 2]", "[1,\n,2]", "[,1]", "[1]\n2", "[1}", '[\n"a]'])
def test_a_damaged_list_gets_the_line_and_cause_that_the_json_module_gives(text):
    with pytest.raises(json.JSONDecodeError) as expected:
        json.loads(text)
    with pytest.raises(InputError) as refusal:
        parse_json_layout(TextFile(text.encode()))
    assert f"line {expected.value.lineno}: the JSON is damaged ({expected.value.msg})" in str(refusal.value)


def test_no_reader_imports_a_module_while_it_reads(samples, tmp_path):
    declaration = '<?xml version="1.0" encoding="{}"?>'
    files = {
        name: (declaration.format(name) + MODEL.format("<!-- \u00fc -->")).encode(name)
        for name in ("ISO-8859-1", "ISO-8859-15", "windows-1250", "UTF-16", "UTF-32")
    }
    files["fpp"] = strings_file([string()]).encode()
    files["wled"] = b'{"hw": {"led": {"ins": [{"start": 0, "len": 5, "pin": [2], "type": 22}]}}}'
    paths = [*samples.iterdir(), *saved(files, tmp_path).iterdir(), samples.parent / "xlights/scene-sacn-gap"]
    script = """
import pathlib, sys
from pixelnode.formats.reading import read_foreign
before = set(sys.modules)
for path in sys.argv[1:]:
    read_foreign(pathlib.Path(path))
print(sorted(set(sys.modules) - before))
"""
    assert subprocess.check_output([sys.executable, "-c", script, *paths], text=True) == "[]\n"
