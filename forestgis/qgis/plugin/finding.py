"""Where the forestgis program is."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QStandardPaths

from .processes import answer_of, clean_environment

SETTING = "forestgis/program"
_working: set[tuple[str, ...]] = set()


def installation() -> dict[str, Any]:
    """What 'forestgis qgis-plugin' noted: its own `command`, and a `source` to install from."""
    try:
        return dict(json.loads(Path(__file__).with_name("installed.json").read_bytes()))
    except (OSError, ValueError):
        return {}


def own_environment() -> Path:
    """Outside the QGIS profile, which Windows copies to a server at each sign-out."""
    place = QStandardPaths.StandardLocation.GenericDataLocation
    return Path(QStandardPaths.writableLocation(place), "forestgis", "environment")


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def command_of(program: str | Path) -> list[str]:
    """From the forestgis program, a Python that has it, or the folder of an environment."""
    path = Path(program)
    if path.is_dir():  # conda keeps python.exe at the top
        path = path / "python.exe" if (path / "python.exe").exists() else python_in(path)
    is_python = path.name.lower().startswith("python")
    return [str(path), "-P", "-m", "forestgis"] if is_python else [str(path)]


def works(command: list[str]) -> bool:
    """False also of a forestgis that is older than the plugin's commands."""
    if not Path(command[0]).is_file():
        return False
    if tuple(command) not in _working:
        if "--edit" not in (answer_of([*command, "settings", "--help"]) or ""):
            return False
        _working.add(tuple(command))
    return True


def find_command() -> list[str] | None:
    return next(filter(works, _candidates()), None)


def remember(program: str | Path) -> None:
    QgsSettings().setValue(SETTING, str(program))


def _candidates() -> Iterator[list[str]]:
    if chosen := QgsSettings().value(SETTING, ""):
        yield command_of(chosen)
    if installer := installation().get("command"):
        yield installer
    # A desktop's PATH often lacks the folder that pipx and uv use.
    folders = [clean_environment().get("PATH", ""), str(Path.home() / ".local" / "bin")]
    for folder in map(Path, os.pathsep.join(folders).split(os.pathsep)):
        if folder.is_absolute():
            yield [str(folder / ("forestgis.exe" if os.name == "nt" else "forestgis"))]
    yield command_of(python_in(own_environment()))
