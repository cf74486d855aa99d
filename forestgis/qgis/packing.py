"""The plugin as a folder or a zip, and the Processing script as one file."""

import hashlib
import json
import re
import sys
import zipfile
from importlib.metadata import distribution
from pathlib import Path

from forestgis.errors import InputError
from forestgis.qgis.wheel import files_in, own_wheel, zipped
from forestgis.shipped import QGIS_PLUGIN, QGIS_SCRIPT
from forestgis.write.destinations import check_destinations
from forestgis.write.staging import staged

NAME = "forestgis_qgis"  # not "forestgis", which would hide the library in QGIS's console
_NOTES = "installed.json"
# QGIS has a Python of its own, so it must be told which one has forestgis.
_COMMAND = [sys.executable, "-P", "-m", "forestgis"]
_NOT_IN_SCRIPT = ("panel/", "main.py", "provider.py", "setup_dialog.py", "environment.py")


def script_text() -> str:
    modules = [
        f"    {name!r}: (\n"
        + "".join(f"        {line!r}\n" for line in data.decode().splitlines(keepends=True))
        + "    ),\n"
        for name, data in files_in(QGIS_PLUGIN).items()
        if name.endswith(".py") and not name.startswith(_NOT_IN_SCRIPT)
    ]
    text = QGIS_SCRIPT.read_text("utf-8").replace('["forestgis"]', repr(_COMMAND), 1)
    return text.replace("str] = {}", "str] = {\n" + "".join(modules) + "}", 1)


def plugin_files(source: str | None = None) -> dict[str, bytes]:
    """`source` is a wheel or git URL to install forestgis from; by default, this very copy."""
    files, installed = files_in(QGIS_PLUGIN), distribution("forestgis")
    version = f"\nversion={installed.version}".encode()
    files["metadata.txt"] = files["metadata.txt"].replace(b"\nversion=0", version)
    if licence := installed.read_text("licenses/LICENSE"):
        files["LICENSE"] = licence.encode()
    if source is None:
        source, wheel = own_wheel()
        files[source] = wheel
    elif not re.match(r"(git\+\w+|https?)://", source):
        path = Path(source)
        if not (path.suffix == ".whl" and path.is_file()):
            raise InputError(
                f"--source {source} is neither a wheel (.whl) that exists nor a URL such as "
                "git+https://example.org/forestgis.git. Correct it, or leave it out."
            )
        source, files[path.name] = path.name, path.read_bytes()
    digests = {name: _digest(data) for name, data in files.items()}
    notes = {"command": _COMMAND, "source": source, "files": digests}
    return files | {_NOTES: json.dumps(notes, indent=1).encode()}


def write_zip(path: Path, files: dict[str, bytes], overwrite: bool) -> None:
    check_destinations([path], [], overwrite, is_ours=_is_our_zip)
    with staged(path) as aside:
        (aside / path.name).write_bytes(zipped({f"{NAME}/{n}": data for n, data in files.items()}))


def write_folder(home: Path, files: dict[str, bytes], overwrite: bool) -> None:
    """Of an earlier plugin, only files that are still as they were written are replaced."""
    ours = _unchanged_files(home)
    check_destinations([home / name for name in files], [], overwrite, is_ours=ours.__contains__)
    with staged(home / _NOTES, outdated=ours) as aside:
        for name, data in files.items():
            for folder in (aside, home):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (aside / name).write_bytes(data)


def _unchanged_files(home: Path) -> set[Path]:
    try:
        digests = dict(json.loads((home / _NOTES).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    found = files_in(home).items()
    return {home / _NOTES} | {home / n for n, data in found if digests.get(n) == _digest(data)}


def _is_our_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            written = [*json.loads(archive.read(f"{NAME}/{_NOTES}"))["files"], _NOTES]
            return set(archive.namelist()) == {f"{NAME}/{name}" for name in written}
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return False


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
