import tempfile
from pathlib import Path

import pytest

from pixelnode.errors import InputError
from pixelnode.formats.patch_text import import_patch
from pixelnode.loader import rig_from_text
from pixelnode.rig.shapes import HOLE


class Importer:
    """Imports content as `pixelnode import` does, and keeps the patch's text and notes."""

    def __init__(self, folder):
        self._folder = folder

    def __call__(self, content, name="layout"):
        self.path = self._folder / name
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self._imported()

    def folder(self, files, controller=None):
        """`files` gives each one's content, or the path that it is a link to."""
        self.path = Path(tempfile.mkdtemp(dir=self._folder))
        for name, content in files.items():
            (path := self.path / name).parent.mkdir(exist_ok=True)
            if isinstance(content, Path):
                path.symlink_to(content)
            else:
                path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self._imported(controller)

    def _imported(self, controller=None):
        written = import_patch(self.path, rig_from_text, controller=controller)
        self.text, self.notes = written.text, " ".join(written.notes)
        return rig_from_text(written.text, Path("imported.yaml"))

    def cells(self, content):
        """The grid, as a desk that does not send in wiring order would see it."""
        self(content)
        text = self.text.replace("desk_order: wiring", "desk_order: layout")
        (fixture,) = rig_from_text(text, Path("imported.yaml")).fixtures
        return fixture.shape.cells.tolist()

    def refusal(self, content):
        with pytest.raises(InputError) as caught:
            self.folder(content) if isinstance(content, dict) else self(content)
        assert str(caught.value).startswith(f"{self.path}: ")
        return str(caught.value)


@pytest.fixture(scope="session")
def imported(tmp_path_factory):
    return Importer(tmp_path_factory.mktemp("imports"))


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).with_name("samples")


@pytest.fixture(scope="session")
def addresses():
    """Gives the (universe, channel) of each of a rig's LEDs, and None for a dark one."""
    return lambda rig: [
        None if address == HOLE else (address // 512, address % 512 + 1)
        for address in rig.mapping.address_of_led.tolist()
    ]
