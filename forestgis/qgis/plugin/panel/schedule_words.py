"""One schedule from `forestgis options`: in plain words, and as the values that lock it."""

from __future__ import annotations

from typing import Any


def in_words(schedule: dict[str, Any], periods: list[dict[str, Any]], between: str) -> str:
    cuttings = schedule["cuttings"] or schedule["treatments"]
    said = [
        f"Years {years['start_year']:g}–{years['end_year']:g}: {cuttings[place].replace('_', ' ')}"
        for place, years in enumerate(periods)
        if cuttings[place] != "none"
    ]
    return between.join(said) or "No cutting"


def values_of(schedule: dict[str, Any]) -> dict[str, Any]:
    values = {"locked": 1, "schedule": schedule["schedule"]}
    for column in ("treatment", "cutting"):
        for period, kind in enumerate(schedule[f"{column}s"] or (), 1):
            values[f"{column}_{period}"] = kind
    return values
