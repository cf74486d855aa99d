"""The Forest Centre's own figures and proposals, as its XML files hold them."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from defusedxml import ElementTree

PRESENT, FORECAST, CUTTING = "2", "3", "1"
PROPOSALS = {
    "1": "overstorey removal",
    "2": "first thinning",
    "3": "thinning",
    "5": "clear felling",
    "8": "seed trees",
}


def _number(element: Element | None, path: str) -> float:
    return np.nan if element is None else float(element.findtext(path) or "nan")


def own_figures(path: Path) -> pd.DataFrame:
    """By stand: m³/ha today and in ten years, and the first cutting that is proposed."""
    text, rows = path.read_bytes(), {}
    for stand in ElementTree.fromstring(text[text.index(b"<") :]).iterfind(".//{*}Stand"):
        states = {s.get("type"): s for s in stand.iterfind(".//{*}TreeStandDataDate")}
        if PRESENT not in states:
            continue
        today = states[PRESENT].find("{*}TreeStandSummary")
        cuttings = [
            work
            for work in stand.iterfind(".//{*}Operation")
            if work.get("mainType") == CUTTING and work.find(".//{*}ProposalYear") is not None
        ]
        first = min(cuttings, key=lambda work: _number(work, ".//{*}ProposalYear"), default=None)
        rows[int(stand.get("id"))] = {
            "today": _number(today, "{*}Volume"),
            "sawlog": _number(today, "{*}SawLogVolume"),
            "growth": _number(today, "{*}VolumeGrowth"),
            "forecast": _number(states.get(FORECAST), "{*}TreeStandSummary/{*}Volume"),
            "proposal": None
            if first is None
            else PROPOSALS.get(first.findtext("{*}OperationType")),
            "due_in": _number(first, ".//{*}ProposalYear") - int(states[PRESENT].get("date")[:4]),
            "removal": _number(first, ".//{*}CuttingVolume"),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
