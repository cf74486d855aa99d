"""Zipped input, checked for size before anything is unpacked."""

import re
import zipfile
from pathlib import Path, PurePosixPath

from forestgis import limits
from forestgis.errors import InputError
from forestgis.read.datasets import datasets_in


def members_of(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, OSError):
        raise InputError(f"{path} is damaged or not a zip file. Fetch or save it again.") from None
    limits.refuse_above(
        limits.UNZIPPED_BYTES,
        sum(entry.file_size for entry in entries),
        f"{path} unpacks to {{}} bytes",
        "Unpack it yourself and give the part that you need.",
    )
    return [
        entry.filename
        for entry in entries
        if not entry.is_dir() and not re.search(r"(^|/)(__MACOSX|\.[^./])", entry.filename)
    ]


def is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and not path.is_dir()


def chosen_member(path: Path, layer: str | None = None) -> str | None:
    """The file in a zip that is named as the layer, or else its only GeoPackage or only dataset."""
    found = datasets_in(members_of(path)) if is_zip(path) else []
    named = [name for name in found if PurePosixPath(name).stem == layer]
    options = named or [name for name in found if name.lower().endswith(".gpkg")] or found
    return options[0] if len(options) == 1 else None
