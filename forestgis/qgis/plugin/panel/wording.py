"""forestgis's messages name flags and plan-file keys. The panel names its own fields instead."""

from __future__ import annotations

import re

# Each key of the plan file that has a field: the field's label.
LABELS = {
    "periods": "Number of periods",
    "period_length": "Years in a period",
    "cell_area": "Area of a cell",
    "even_flow": "Harvest stays within",
    "flow_from": "Compared with",
    "non_declining": "The harvest may never fall",
    "max_opening_ha": "Largest opening",
    "oversize": "A stand above that",
    "green_up_years": "A felling stays open",
    "opening_distance": "Joined if nearer than",
    "min_treatment_unit_ha": "Smallest cutting",
    "min_width": "Narrowest, on cells",
    "thin_when_due": "Always thin when due",
    "time_limit": "Time limit",
    "id": "Stand number",
}
_FOREST = "on the Forest tab"
_AMOUNTS = "press “Show the amounts” on the Goals tab"
_SYSTEM = f"“Coordinate system” {_FOREST}, or a layer's own CRS in QGIS"
_EXAMPLE = r'in a plan file[^.:\n]*:?\n +\[input\.columns\](\n +\w+ = ".*")+'
_REMEDIES = {
    rf"{_EXAMPLE}\n(?=or )": f"{_FOREST}, ",
    _EXAMPLE: f"{_FOREST}.",
    r'(with|set) (\w+) = "…" under \[input\.columns\]': rf"\1 its column {_FOREST}",
    r'set (\w+) = "" under \[input\.columns\]': rf"choose (none) for it {_FOREST}",
    r'; \w+ = "" says that there is none': "; (none) says that there is none",
    r"under \[input\.columns\](?=\.|;)": _FOREST,
    r'with id = "…" under \[input\]': f"as “{LABELS['id']}” {_FOREST}",
    r'Under \[input\], id = "…" chooses': f"“{LABELS['id']}” {_FOREST} chooses",
    r"(?<=[Ss]et )periods(?= (= \d+ )?under \[horizon\])": f"“{LABELS['periods']}”",
    r"under \[horizon\]": _FOREST,
    r"give the stands' polygons as path under \[input\]": f"choose their layer {_FOREST}",
    r"--crs or crs = … says otherwise": f"if that is wrong, set {_SYSTEM}",
    r"--crs(,? or crs = …( in the plan file \(.*?\)| beside its path)?)?": _SYSTEM,
    r"\(--units hex\)": f"(“Units” {_FOREST})",
    r"use --units segments": f"choose segments as the “Units” {_FOREST}",
    r'Set oversize = "alone" under \[rules\]': f"Change “{LABELS['oversize']}” on the Limits tab",
    r"\(thin_when_due; false turns it off\)": "(see the Limits tab)",
    r"thin_when_due = false": "No for thin_when_due",
    r"(?<=\.toml: )(rules|horizon|units)[.:] ?": "",
    r"remove thin_when_due from \[rules\]": "set thin_when_due to No on the Limits tab",
    r"'forestgis init' writes them to a plan file for you to change": f"To change them, {_AMOUNTS}",
    r"run 'forestgis init', .* \[(\d+), 1\]\] and that on harvest to target = (\d+)": (
        rf"{_AMOUNTS}, and enter \1 for the timber left standing and \2 for the harvest"
    ),
    r"--method (\w+)": r'method = "\1" under [solver]',
    # What is left has no field.
    r"(under \[[\w.]+\])(?! in (a|the) plan file| or \[)": r"\1 in the plan file",
}
# Not within a file's name or a quoted column.
_KEY = re.compile(rf"(?<![\w'/.])({'|'.join(key for key in LABELS if '_' in key)})(?![\w']|\.\w)")


def in_panel_words(message: str) -> str:
    for pattern, words in _REMEDIES.items():
        message = re.sub(pattern, words, message)
    return _KEY.sub(lambda key: f"“{LABELS[key[1]]}”", message)
