"""A whole model, read from its sections."""

import re
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from forestgis.errors import InputError, counted
from forestgis.notices import note, warn
from forestgis.schedules.woodstock.actions import read_actions
from forestgis.schedules.woodstock.landscape import Codes, Masked, read_landscape
from forestgis.schedules.woodstock.transitions import keyed_numbers, read_transitions
from forestgis.schedules.woodstock.yields import read_yields
from forestgis.settings.woodstock_files import SECTIONS, Line, lines_of, section_files

_OPTIONAL = ("lifespan", "control", "constants")
_SCRIPTING = ("foreach", "endfor", "*include", "#include", "#if", "#ifdef", "#define")


class Stratum(NamedTuple):
    codes: Codes
    age: int  # periods, unless the model is in years
    lock: int = 0  # periods until it may be treated


class Sections:
    """The files, the landscape and the areas: all that the units need."""

    def __init__(self, path: Path) -> None:
        self.name, self.files = path.absolute().name, section_files(path)
        self.landscape = read_landscape(self.lines("landscape"))

    def has(self, section: str) -> bool:
        return section in self.files and self.files[section].is_file()

    def lines(self, section: str) -> list[Line]:
        file = self.files.get(section)
        if file is None or not file.is_file():
            lack = f"{self.name} has no {section} section ({file or SECTIONS[section]})."
            if section not in _OPTIONAL:
                raise InputError(f"{lack} Add the file, and list it in the .pri if there is one.")
            if section == "lifespan":
                (warn if file else note)(f"{lack} No stratum dies of age.")
            return []
        lines = lines_of(file)
        if lines and lines[0].text == section:  # some files begin with their section's name
            del lines[0]
        if not lines and section in ("landscape", "areas", "yields"):
            raise InputError(f"{file} is empty. Give the model's {section} in it.")
        for line in lines:
            if (first := line.text.split(maxsplit=1)[0]) in _SCRIPTING:
                raise line.unsupported(first)
        if section in ("constants", "landscape"):
            return lines
        return [self._with_constants(line) if "#" in line.text else line for line in lines]

    def _with_constants(self, line: Line) -> Line:
        def value(found: re.Match[str]) -> str:
            if len(words := self._constants.get(found[1], [])) != 1:
                raise line.fault(f"{found[0]} needs one value in the constants section.")
            return words[0]

        if line.text.startswith("*action"):  # its description is free text
            return line
        return line._replace(text=re.sub(r"(?<!\w)#(\w+)", value, line.text))

    @cached_property
    def _constants(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for line in self.lines("constants"):
            name, *values = line.words
            if found.setdefault(name, values) != values:
                raise line.fault(f"'{name}' is given two values. Keep one.")
        return found

    def areas(self) -> dict[Stratum, float]:
        """In the model's unit of area. Rows of the same stratum are added up."""
        areas: dict[Stratum, float] = {}
        empty = 0
        for line in self.lines("areas"):
            first, *rest = line.words
            if first != "*a" and first.startswith("*"):
                raise line.unsupported(first)
            codes, rest = self.landscape.codes(line, rest) if first == "*a" else ((), [])
            if len(rest) < 2:
                raise line.fault("write *A, a code for each theme, the age and the area.")
            age, area = line.whole(rest[0], "the age"), line.amount(rest[1], "the area")
            if area < 0:
                raise line.fault("the area is below 0. Correct it.")
            lock = keyed_numbers(line, rest[2:], ("_lock",)).get("_lock", 0)
            empty += not area
            if area:
                stratum = Stratum(codes, age, lock)
                areas[stratum] = areas.get(stratum, 0) + area
        if not areas:
            raise InputError(f"{self.files['areas']} has no area above 0. Give the strata's areas.")
        if empty:
            note(f"{self.files['areas'].name}: {counted(empty, 'row')} with no area, left out.")
        return areas


class Model(Sections):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        landscape = self.landscape
        self.yields = read_yields(self.lines("yields"), landscape)
        self.actions, self.aggregates = read_actions(self.lines("actions"), landscape, self.yields)
        self.cases = read_transitions(
            self.lines("transitions"), landscape, self.actions, self.yields
        )
        self.lifespans: Masked[tuple[int, Line]] = Masked()
        for line in self.lines("lifespan"):
            mask, rest = landscape.mask(line, line.words)
            if len(rest) != 1:
                raise line.fault("write a mask, and then the greatest age.")
            self.lifespans.add(mask, (line.whole(rest[0], "the greatest age"), line))

    def length(self) -> int | None:
        """The number of periods. The rest of the control section only steers Woodstock."""
        for line in self.lines("control"):
            first, *rest = line.words
            if first.startswith("*length"):
                if len(rest) != 1 or not (periods := line.whole(rest[0], "*LENGTH")):
                    raise line.fault("write the number of periods, as in *LENGTH 10.")
                return periods
        return None

    def ruling_yields(self) -> set[str]:
        """Those that decide what may be done, and what follows."""
        conditions = [c for action in self.actions.values() for c in action.operable.entries]
        sources = [source for case in self.cases.values() for source in case.entries]
        names = {name for source in sources for name, _, _ in source.limits}
        return names.union(*(c.needed | c.summed for c in conditions))
