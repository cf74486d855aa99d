"""The files of a Woodstock model, and their lines without comments."""

import re
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from forestgis import limits
from forestgis.errors import InputError, listed
from forestgis.notices import quietly
from forestgis.text import read_text, require_file

SECTIONS = {
    "landscape": ".lan",
    "areas": ".are",
    "yields": ".yld",
    "actions": ".act",
    "transitions": ".trn",
    "lifespan": ".lif",
    "control": ".run",
    "constants": ".con",
}
# These choose among the schedules or report on them, and do not change them.
_UNREAD = "optimize optimise outputs reports schedule lpschedule queue graphics maps"
_MOST = 1e15


class Line(NamedTuple):
    file: str
    number: int
    text: str  # in lower case

    @property
    def words(self) -> list[str]:
        return self.text.split()

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.number}"

    def fault(self, what: str) -> InputError:
        return InputError(f"{self.place}: {what}")

    def unsupported(self, word: str) -> InputError:
        return self.fault(
            f"{word.upper()[:60]} is not supported here, and skipping it could change the result. "
            "Write out what it stands for, or remove it from a copy of the model."
        )

    def amount(self, word: str, what: str) -> float:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d*", word):
            word = word.replace(",", "")
        if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", word) and abs(float(word)) < _MOST:
            return float(word)
        if word.startswith(("_", "@")):
            raise self.unsupported(word)
        raise self.fault(f"{what} must be a number such as 12.5, but is '{word[:60]}'.")

    def whole(self, word: str, what: str) -> int:
        value = self.amount(word, what)
        if value % 1 or not 0 <= value <= 100_000:
            raise self.fault(f"{what} must be a whole number of periods, but is '{word}'.")
        return int(value)


def lines_of(path: Path) -> list[Line]:
    require_file(path)
    limits.refuse_above(
        limits.WOODSTOCK_BYTES, path.stat().st_size, f"{path} has {{}} bytes", "Split the model."
    )
    text = re.sub(
        r";[^\n]*|\{[^{}]*\}", lambda found: " " + "\n" * found[0].count("\n"), read_text(path)
    )
    rows = enumerate(text.rstrip("\x1a \t\n").lower().split("\n"), 1)
    lines = [Line(path.name, number, row.strip()) for number, row in rows if row.strip()]
    for line in lines:
        if "{" in line.text or "}" in line.text:
            raise line.fault("a comment's { or } has no partner. Add it.")
        if "\x1a" in line.text:
            raise line.fault("there is text after an end-of-file mark (Ctrl-Z). Remove the mark.")
    return lines


def is_woodstock_model(path: Path) -> bool:
    """A .pri file, or a folder with one or with a landscape and its yields."""
    if not path.is_dir():
        return path.suffix.lower() == ".pri"
    return bool(_ending_in(path, ".pri") or (_ending_in(path, ".lan") and _ending_in(path, ".yld")))


def section_files(path: Path) -> dict[str, Path]:
    """By section, with the .pri as "primary". A file that the .pri names may be absent."""
    require_file(path)
    if not path.is_dir():
        if path.suffix.lower() != ".pri":
            raise InputError(f"{path} is not a Woodstock model. Give its .pri file or its folder.")
        return _listed_in(path)
    found = _ending_in(path, ".pri") or _ending_in(path, ".lan")
    if not found:
        raise InputError(f"{path} has no .pri or .lan file. Give the folder of a Woodstock model.")
    if len(found) > 1:
        names = listed(file.name for file in found)
        raise InputError(f"{path} holds several models: {names}. Give the .pri file of one.")
    if found[0].suffix.lower() == ".pri":
        return _listed_in(found[0])
    files = {name: _in_any_case(path, found[0].stem + end) for name, end in SECTIONS.items()}
    return {name: file for name, file in files.items() if file.is_file()}


def model_files(path: Path) -> list[Path]:
    """The files that decide the schedules; none if this is no model that can be read."""
    with suppress(InputError), quietly():
        if is_woodstock_model(path):
            return [file for file in section_files(path).values() if file.is_file()]
    return []


def _listed_in(primary: Path) -> dict[str, Path]:
    files = {"primary": primary}
    for line in lines_of(primary):
        if not (entry := re.fullmatch(r"(\w+)\s*\[([^\[\]]{0,250})\]", line.text)):
            raise line.fault("write the name of a section, and then its file in square brackets.")
        section, name = entry[1], entry[2].strip().strip('"')
        if section in _UNREAD.split() or not name:
            continue
        file = _located(primary.parent, name)
        if section in files:
            raise line.fault(f"{section.upper()} is listed twice. Keep one.")
        if section in SECTIONS:
            files[section] = file
        elif file.is_file() and lines_of(file):
            raise line.unsupported(section)
    return files


def _located(folder: Path, name: str) -> Path:
    """A full path from another computer is looked for beside the .pri."""
    written = PureWindowsPath(name)
    if written.anchor:
        return Path(name) if Path(name).is_file() else _in_any_case(folder, written.name)
    for part in written.parts:
        folder = _in_any_case(folder, part)
    return folder


def _in_any_case(folder: Path, name: str) -> Path:
    found = [file for file in _inside(folder) if file.name.lower() == name.lower()]
    if len(found) > 1:
        names = listed(file.name for file in found)
        raise InputError(f"{folder} holds {names}, which differ only in case. Keep one.")
    return found[0] if found else folder / name


def _ending_in(folder: Path, ending: str) -> list[Path]:
    files = (file for file in _inside(folder) if not file.name.startswith("."))
    return [file for file in files if file.suffix.lower() == ending and file.is_file()]


def _inside(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []
