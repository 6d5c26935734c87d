"""The example patches that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def example_patches() -> dict[str, Path]:
    """A wheel has them inside the package, and a checkout beside it."""
    folder = _PACKAGE / "mappings" if (_PACKAGE / "mappings").is_dir() else _PACKAGE.parent / "mappings"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
