"""A band's stored numbers as values: no data masked, and scaled once."""

from typing import Any

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import counted, listed
from forestgis.notices import note, warn
from forestgis.read.raster_layers import Band, opened

_NODATA_CODES = (32767, -9999, -32768, 65535)
_CLOUD = 32766
_TALLEST_STAND = 50  # m; assumed. A higher value can only be in decimetres
# In these layers a cell above 0 keeps the saw away, as 0 does in may_cut.
PROTECTING = ("restriction", "valuable_habitat", "protected", "zone")


def protects(attribute: str, values: Array) -> Array:
    if attribute == "may_cut":
        return np.asarray(values == 0)
    return values > 0 if attribute in PROTECTING else np.zeros(values.shape, bool)


def band_values(band: Band, window: Any, dtype: Any) -> Array:
    """NaN where there is no data."""
    with opened(band.path) as dataset:
        stored = dataset.read(band.number, window=window, masked=True)
        index = band.number - 1
        scale, offset = dataset.scales[index], dataset.offsets[index]
        has_nodata = dataset.nodatavals[index] is not None
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.data.astype(dtype)
        values[np.ma.getmaskarray(stored) | ~(np.abs(values) < 1e30)] = np.nan
    if not has_nodata and stored.dtype.kind in "iu":
        _settle_extremes(band, stored.data, values)
    if clouded := int((values == _CLOUD).sum()):
        warn(f"{band.path.name}: {clouded:,} cells hold 32766 (not computed), read as no data.")
    coded = np.isin(values, _NODATA_CODES)
    if coded.any():
        codes = listed(np.unique(values[coded]).astype(int))
        note(f"{band.path.name}: {codes} was read as no data in {counted(coded.sum(), 'cell')}.")
    values[coded | (values == _CLOUD)] = np.nan
    return _scaled(band, values, scale, offset)


def _settle_extremes(band: Band, stored: Array, values: Array) -> None:
    """With no nodata tag, the ends of an integer type's range are the usual stand-ins for one."""
    ends = np.iinfo(stored.dtype)
    for code in (ends.max, ends.min) if ends.min else (ends.max,):
        found = (stored == code) & ~np.isnan(values)
        if not found.any():
            continue
        # Masks are often drawn as 0 and 255, so here it may as well mean yes.
        if code > 0 and band.attribute in (*PROTECTING, "may_cut"):
            values[found] = {"may_cut": 0, "zone": code}.get(band.attribute, 1)
            outcome = "taken for a zone" if band.attribute == "zone" else "barred from cutting"
        elif code in _NODATA_CODES:
            continue
        else:
            values[found], outcome = np.nan, "read as no data"
        warn(
            f"{band.path.name} has no nodata tag, and {code} in {counted(found.sum(), 'cell')}, "
            f"which were {outcome}. If that is wrong, give the file its true nodata value "
            "(gdal_edit.py -a_nodata)."
        )


def _scaled(band: Band, values: Array, scale: float, offset: float) -> Array:
    name = band.path.name
    if band.user_scale is not None and scale != 1:
        if np.isclose(band.user_scale, scale):
            note(f"{name} has the scale {scale:g} of [input.scale] too. It was applied once.")
            return values + offset / scale
        warn(
            f"{name} has a scale of its own, {scale:g}, and [input.scale] multiplies that by "
            f"{band.user_scale:g}. Remove {band.attribute} there if that is once too often."
        )
    if scale != 1 or offset:
        note(f"{name}: its own scale ({scale:g}) and offset ({offset:g}) were applied.")
    elif band.in_decimetres and band.user_scale is None and not np.isnan(values).all():
        is_original = "_vmi" in name.lower() and not np.nansum(values % 1)
        if is_original or np.nanmax(values) > _TALLEST_STAND:
            note(f"{name}: MS-NFI height is in decimetres, and was turned into metres.")
            return values * 0.1
        warn(
            f"{name} is named like MS-NFI's height in decimetres, but its values look like metres "
            "and were read so. For decimetres, set height = 0.1 under [input.scale]."
        )
    return values * scale + offset
