"""The shape of the source tree. `make lint` checks who may import whom."""

from collections import Counter

from tests.support.commands import REPOSITORY

SOURCES = [path for ending in ("py", "js", "css") for path in (REPOSITORY / "pixelnode").rglob(f"*.{ending}")]


def test_no_folder_has_more_than_20_source_files():
    assert [folder for folder, files in Counter(path.parent for path in SOURCES).items() if files > 20] == []


def test_every_package_says_what_lives_in_it():
    packages = {path.parent for path in SOURCES if path.suffix == ".py"}
    assert [each for each in packages if not (each / "__init__.py").read_text().startswith('"""')] == []
