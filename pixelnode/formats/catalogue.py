"""Every file format, a line each."""

import pkgutil
from typing import Any

from pixelnode.formats.shared.registry import Exporter, FolderReader, Reader


def _find(place: str) -> Any:
    return pkgutil.resolve_name(f"pixelnode.formats.{place}")


# The first that recognises a file reads it.
READERS: tuple[Reader, ...] = (
    _find("xlights.model_files:READER"),
    _find("fpp.reading:READER"),
    _find("wled.settings:READER"),
    _find("wled.ledmap:READER"),
    _find("point_lists:OPC_READER"),
    _find("point_lists:PIXELBLAZE_READER"),
    _find("spreadsheet.reading:READER"),
    _find("madmapper.reading:READER"),
    _find("qlcplus.reading:READER"),
)
FOLDER_READERS: tuple[FolderReader, ...] = (
    _find("xlights.show:READER"),
    _find("fpp.reading:FOLDER_READER"),
    _find("wled.settings:FOLDER_READER"),
)
EXPORTERS: dict[str, Exporter] = {
    "qlcplus": _find("qlcplus.writing:EXPORTER"),
    "madmapper": _find("madmapper.writing:EXPORTER"),
    "gdtf": _find("gdtf.fixture_types:EXPORTER"),
    "mvr": _find("gdtf.scenes:EXPORTER"),
    "xlights": _find("xlights.writing:EXPORTER"),
    "csv": _find("spreadsheet.crew_sheet:EXPORTER"),
}
