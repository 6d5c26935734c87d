import json
import re

import jsonschema
import pytest
import yaml

from pixelnode.examples import example_patches
from pixelnode.hardware.chips import CHIPS
from pixelnode.loader import load_rig
from pixelnode.patch import model
from tests.support.commands import REPOSITORY, pixelnode
from tests.support.rigs import rig_of

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]
DOCUMENTED = [
    pytest.param(block, id=f"{page.name}-{number}")
    for page in PAGES
    for number, block in enumerate(re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL))
    if re.search("^outputs:", block, re.MULTILINE)
]


@pytest.fixture(scope="module")
def schema():
    return json.loads(pixelnode("schema").stdout)


@pytest.mark.parametrize("board", ["pi3", "pi4", "pi5"])
@pytest.mark.parametrize("name", example_patches())
def test_every_example_suits_every_board(name, board):
    rig = load_rig(example_patches()[name], board)
    assert rig.fps >= 30
    assert not rig.notes


@pytest.mark.parametrize("name", ["qlcplus", "madmapper"])
def test_the_examples_for_desks_lock_to_them_and_can_keep_up(name):
    rig = load_rig(example_patches()[name], "pi3")
    assert (rig.patch.clock, rig.ceiling_fps >= 50) == ("locked", True)


@pytest.mark.parametrize("text", DOCUMENTED)
def test_every_patch_in_the_docs_loads_and_fits_the_schema(text, schema):
    assert rig_of(text).fixtures
    jsonschema.validate(yaml.safe_load(text), schema)


def test_the_schema_takes_the_examples_and_refuses_mistakes(schema):
    for path in example_patches().values():
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    for wrong in (
        {},
        {"outputs": [{"fixtures": [{"pixles": 3}]}]},
        {"outputs": [{"gpio": 99, "fixtures": []}]},
    ):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, schema)


def test_the_docs_name_every_key_and_chip():
    docs = "".join(page.read_text() for page in PAGES)
    sections = [
        each for each in vars(model).values() if isinstance(each, type) and issubclass(each, model.Section)
    ]
    names = {key for section in sections for key in section.model_fields} | set(CHIPS)
    assert sorted(name for name in names if f"`{name}`" not in docs) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def anchors_of(page):
    """Return the anchor that GitHub makes of each heading."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_a_section_lead_to_a_heading(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text())
    broken = [
        f"{file}#{anchor}" for file, anchor in links if anchor not in anchors_of(page.parent / (file or page))
    ]
    assert broken == []
