"""Zipped input, checked for size before anything is unpacked."""

import zipfile
from pathlib import Path

from forestgis import limits
from forestgis.errors import InputError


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
        if not entry.is_dir() and not entry.filename.startswith("__MACOSX")
    ]
