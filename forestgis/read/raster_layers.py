"""Which raster file or band holds which attribute."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.paths import raster_source
from forestgis.read.columns import attribute_named, check_attributes, measure_of
from forestgis.read.datasets import RASTER_SUFFIXES, is_vector, names_in, visible_in
from forestgis.read.protection import suggests_protection
from forestgis.settings.sources import Input
from forestgis.text import plain, require_file

# Classes that are not inventory, but that yield curves, zones and districts can refer to.
EXTRA_CLASSES = ("curve", "curve_after_felling", "may_cut", "zone", "district")
_ASK = 'Name a file for each under [input.rasters], such as age = "age.tif".'


class Band(NamedTuple):
    path: Path
    number: int
    attribute: str
    in_decimetres: bool  # by its name
    user_scale: float | None  # from [input.scale], which the inventory applies


def is_raster(source: Input) -> bool:
    path = source.path
    return path is None or (
        (path.is_dir() or path.suffix.lower() in RASTER_SUFFIXES) and not is_vector(path)
    )


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import rasterio

    require_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with raster_source(path) as name, rasterio.open(name) as dataset:
                yield dataset
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{path} cannot be read as a raster ({error}). Export it again as a GeoTIFF."
        ) from None


def find_bands(source: Input) -> dict[str, list[Band]]:
    """Attribute → its band, or several where it comes in map sheets."""
    check_attributes(source.rasters, "[input.rasters]", EXTRA_CLASSES)
    check_attributes(source.bands, "[input.bands]", EXTRA_CLASSES)
    if source.path is None:
        bands = {
            name: [_band(path, source.bands.get(name, 1), path.stem, name, source)]
            for name, path in source.rasters.items()
        }
    elif source.path.is_dir():
        bands = _in_folder(source.path, source)
    else:
        bands = _in_file(source.path, source)
    used = (
        f"{name} ← {listed((b.path.name for b in found), 2)}"
        + (f" band {found[0].number}" if found[0].path == source.path else "")
        for name, found in bands.items()
    )
    note(f"{source.name}: rasters used: {', '.join(used)}.")
    return bands


def _theme(name: str) -> str:
    """Luke's names run on with the inventory and the map sheet: ika_vmi1x_1923_P5."""
    return re.split(r"_vmi\w*", name, flags=re.IGNORECASE)[0]


def _band(path: Path, number: int, label: str, attribute: str, source: Input) -> Band:
    in_decimetres = attribute == "height" and plain(_theme(label)) == "keskipituus"
    scale = source.scale.get(attribute, source.scale.get(measure_of(attribute)))
    return Band(path, number, attribute, in_decimetres, scale)


def _attribute(label: str) -> str | None:
    return label.lower() if label.lower() in EXTRA_CLASSES else attribute_named(_theme(label))


def _in_folder(folder: Path, source: Input) -> dict[str, list[Band]]:
    files = [path for path in visible_in(folder) if path.suffix.lower() in RASTER_SUFFIXES]
    bands: dict[str, list[Band]] = {}
    for path in files:
        name = _attribute(path.stem)
        if name is not None:
            bands.setdefault(name, []).append(
                _band(path, source.bands.get(name, 1), path.stem, name, source)
            )
    if not bands:
        raise InputError(
            f"{folder} has no rasters with known names such as age.tif or tilavuus_vmi1x_1923.tif "
            f"(it has {listed(names_in(folder)) or 'no files'}). "
            f"{_ASK} For stands, give the file itself."
        )
    _say_unused(folder, {path.name: path.stem for path in files if _attribute(path.stem) is None})
    return bands


def _in_file(path: Path, source: Input) -> dict[str, list[Band]]:
    with opened(path) as dataset:
        labels = [label or "" for label in dataset.descriptions]
    if len(labels) == 1 and not labels[0]:
        labels = [path.stem]
    bands: dict[str, list[Band]] = {}
    for number, label in enumerate(labels, 1):
        name = _attribute(label)
        if name is not None and number not in source.bands.values():
            bands.setdefault(name, []).append(_band(path, number, label, name, source))
    for name, number in source.bands.items():
        if number > len(labels):
            raise InputError(f"{path} has {len(labels)} bands, so {name} cannot be band {number}.")
        bands[name] = [_band(path, number, labels[number - 1], name, source)]
    if not bands:
        raise InputError(
            f"{path}: its bands have no known names. Number them under [input.bands], such as "
            "age = 1 and volume = 2."
        )
    used = {band.number for found in bands.values() for band in found}
    unused = {
        f"band {n} {label}".strip(): label for n, label in enumerate(labels, 1) if n not in used
    }
    _say_unused(path, unused)
    return bands


def _say_unused(origin: Path, labels: dict[str, str]) -> None:
    if labels:
        note(f"{origin.name}: not used: {listed(labels)}.")
    if suspects := [shown for shown, label in labels.items() if suggests_protection(label)]:
        warn(
            f"{origin.name}: {listed(suspects)} may mark protected land, but was not used. To bar "
            "its cells from cutting, name it as restriction under [input.rasters] or [input.bands]."
        )
