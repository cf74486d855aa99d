"""The running forestgis as a wheel, so that the plugin can install it on another computer."""

import base64
import hashlib
import io
import zipfile
from collections.abc import Mapping
from importlib.metadata import distribution
from pathlib import Path

from forestgis.shipped import PACKAGE, sample_path

_WHEEL = b"Wheel-Version: 1.0\nGenerator: forestgis\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def files_in(folder: Path, prefix: str = "") -> dict[str, bytes]:
    names = sorted(file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    return {
        prefix + name.as_posix(): (folder / name).read_bytes()
        for name in names
        if not any(part == "__pycache__" or part.startswith(".") for part in name.parts)
    }


def zipped(files: Mapping[str, bytes]) -> bytes:
    """The same files give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def own_wheel() -> tuple[str, bytes]:
    """Its file name and contents."""
    installed = distribution("forestgis")
    stem = f"forestgis-{installed.version}"
    about = f"{stem}.dist-info"
    files = files_in(PACKAGE, "forestgis/") | files_in(sample_path(), "forestgis/sample_data/")
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        if text := installed.read_text(name):
            files[f"{about}/{name}"] = text.encode()
    files[f"{about}/WHEEL"] = _WHEEL
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{about}/RECORD"] = "".join([*record, f"{about}/RECORD,,\n"]).encode()
    return f"{stem}-py3-none-any.whl", zipped(files)


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
