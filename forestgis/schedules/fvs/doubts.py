"""Runs that can be read, but that would give a misleading plan."""

from forestgis.errors import listed
from forestgis.notices import warn
from forestgis.schedules.fvs.database import Runs

_SHARE, _AMOUNT = 0.02, 1.0  # of a volume, and in m³/ha; assumed to cover FVS's rounding


def question_runs(runs: Runs) -> None:
    years, origin = runs.years, runs.origin
    years = years.assign(stand=runs.cases["stand"].to_numpy()[years["case"]])
    first = years.drop_duplicates("case").groupby("stand")[["year", "volume"]]
    low, high = first.min(), first.max()
    unlike = (high["year"] > low["year"]) | (
        high["volume"] - low["volume"] > _SHARE * high["volume"] + _AMOUNT
    )
    if unlike.any():
        warn(
            f"{origin}: the cases of stands {listed(low.index[unlike], 4)} do not begin in the "
            "same year with the same volume, so the plan would choose between inventories as well "
            "as prescriptions. If some are left from earlier runs, delete those runs in FVS. If "
            "different stands share a StandID, give each its own."
        )
    excess = years["volume_cut"] > (1 + _SHARE) * years["volume"] + _AMOUNT
    if excess.any():
        warn(
            f"{origin}: more is cut than stands in stands "
            f"{listed(years['stand'][excess].unique(), 4)}. Check that the summary is as FVS "
            "wrote it."
        )
    if not years["volume"].any():
        warn(
            f"{origin}: the volume is 0 in every year, so the plan has no harvest. Name another "
            'column with volume = "…" under [fvs].'
        )
