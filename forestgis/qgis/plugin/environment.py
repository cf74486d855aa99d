"""Makes a virtual environment that holds forestgis, apart from QGIS's own Python."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .finding import command_of, installation, python_in, works
from .leftovers import remove_folder, scratch_folder
from .processes import answer_of, clean_environment, follow, start
from .running import Outcome, RunError, Teller

LEAST_PYTHON = (3, 11)
_MARK = "made_by_forestgis"
_URL = re.compile(r"(git\+\w+|https?|file)://|git@")


def is_suitable(python: str | Path) -> bool:
    question = f"import sys, venv; print(sys.version_info >= {LEAST_PYTHON})"
    return Path(python).is_file() and answer_of([str(python), "-I", "-c", question]) == "True"


def find_python() -> str | None:
    return next((str(python) for python in _pythons() if is_suitable(python)), None)


def _pythons() -> Iterator[Path]:
    folders = [Path(f) for f in clean_environment().get("PATH", "").split(os.pathsep) if f]
    if os.name == "nt":  # QGIS replaces the user's PATH, so look where the installers put it
        local = Path(os.environ.get("LOCALAPPDATA", ""))
        for home in (local / "Programs/Python", Path(os.environ.get("PROGRAMFILES", ""))):
            yield from sorted(home.glob("Python3*/python.exe"), reverse=True)
        yield from sorted(local.glob("Python/pythoncore-3*/python.exe"), reverse=True)
        yield from (folder / name for name in ("py.exe", "python.exe") for folder in folders)
    else:
        folders += map(Path, ("/usr/local/bin", "/opt/homebrew/bin"))
        yield from (folder / "python3" for folder in folders)
        yield from (found for folder in folders for found in folder.glob("python3.[1-9][0-9]"))


def carried_source() -> str:
    """The wheel or the address that came with the plugin."""
    source = installation().get("source", "")
    return source if not source or _URL.match(source) else str(Path(__file__).parent / source)


def requirement_of(source: str) -> str:
    """A bare name is refused, as a package index may hold another's program under it."""
    source = source.strip().strip('"')
    if source.startswith("git@"):
        return "git+ssh://" + source.replace(":", "/", 1)
    if _URL.match(source):
        is_whole = source.startswith("git+") or source.endswith((".whl", ".zip", ".tar.gz"))
        return source if is_whole else f"git+{source}"
    path = Path(source).expanduser().absolute()
    if source and ((path / "pyproject.toml").is_file() or path.is_file()):
        return str(path)
    raise RunError(
        f"'{source}' is not a wheel (.whl), a folder with forestgis's pyproject.toml, or a git "
        "address such as git+https://example.org/forestgis.git. Name one of these."
    )


def make_environment(python: str, source: str, folder: Path, feedback: Any = None) -> Outcome:
    """An earlier environment is kept aside until the new one works."""
    requirement, teller = requirement_of(source), Teller(feedback)
    if not is_suitable(python):
        raise RunError(
            f"'{python}' is not Python 3.11 or later. Install one from python.org, and choose it."
        )
    earlier = folder.with_name(f"{folder.name}.earlier")
    for place in (folder, earlier):
        if place.exists() and any(place.iterdir()) and not (place / _MARK).exists():
            raise RunError(f"{place} was not made by this plugin, and is not replaced. Move it.")
    try:
        if folder.exists():
            remove_folder(earlier)
            folder.rename(earlier)
        folder.mkdir(parents=True)
        (folder / _MARK).touch()
    except OSError as error:
        raise RunError(
            f"{folder} cannot be made anew ({error.strerror}). End any run of forestgis, and "
            "try again."
        ) from None
    outcome = Outcome()
    try:
        outcome = _install(python, requirement, folder, teller)
    finally:
        remove_folder(folder if outcome.cancelled else earlier)
        if outcome.cancelled and earlier.exists():
            earlier.rename(folder)
    return outcome


def _install(python: str, requirement: str, folder: Path, teller: Teller) -> Outcome:
    pip = [str(python_in(folder)), "-I", "-X", "utf8", "-m", "pip"]
    steps = {
        "Making the environment": (
            [python, "-I", "-m", "venv", str(folder)],
            "On Debian and Ubuntu, it needs the package python3-venv.",
        ),
        "Installing forestgis": (
            [*pip, "install", requirement],
            "The libraries come from the internet, and a git address needs git.",
        ),
    }
    said: list[str] = []

    def hear(line: str) -> None:
        said.append(line)
        teller.tell(line)

    for stage, (command, remedy) in steps.items():
        said.clear()
        teller.tell(f"{stage}…")
        with scratch_folder() as scratch:
            status = follow(start(command, scratch), hear, hear, teller.is_cancelled)
        if status is None:
            return Outcome()
        if status:
            raise RunError("\n".join([f"{stage} failed. {remedy}", *said[-8:]]), status)
    if not works(command_of(folder)):
        raise RunError(f"{requirement} is not a forestgis that this plugin can use. Name another.")
    return Outcome(0)
