"""Every file format, a line each."""

import pkgutil
from typing import Any

from pixelnode.formats.shared.registry import Exporter, Reader


def _find(place: str) -> Any:
    return pkgutil.resolve_name(f"pixelnode.formats.{place}")


# The first that recognises a file reads it.
READERS: tuple[Reader, ...] = (
    _find("xlights.custom_models:READER"),
    _find("wled.ledmap:READER"),
    _find("point_lists:OPC_READER"),
    _find("point_lists:PIXELBLAZE_READER"),
    _find("spreadsheet.reading:READER"),
    _find("madmapper.reading:READER"),
    _find("qlcplus.reading:READER"),
)
EXPORTERS: dict[str, Exporter] = {
    "qlcplus": _find("qlcplus.writing:EXPORTER"),
    "madmapper": _find("madmapper.writing:EXPORTER"),
    "csv": _find("spreadsheet.crew_sheet:EXPORTER"),
}
