"""Which raster file or band holds which attribute."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from forestgis.errors import InputError, listed
from forestgis.notices import note
from forestgis.read.columns import attribute_named, check_attributes
from forestgis.settings.sources import Input
from forestgis.text import plain, require_file

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".dat", ".img", ".vrt", ".grd", ".bil")
# Classes that are not inventory, but that yield curves and zones can refer to.
EXTRA_CLASSES = ("curve", "curve_after_felling", "may_cut", "zone")
_ASK = 'Name a file for each under [input.rasters], such as age = "age.tif".'


class Band(NamedTuple):
    path: Path
    number: int = 1
    factor: float = 1.0


def is_raster(source: Input) -> bool:
    path = source.path
    return path is None or path.is_dir() or path.suffix.lower() in RASTER_SUFFIXES


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import rasterio

    require_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path) as dataset:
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
    if (
        attribute == "height"
        and plain(_theme(label)) == "keskipituus"
        and "height" not in source.scale
    ):
        note(f"{path.name}: MS-NFI height is in decimetres, and was turned into metres.")
        return Band(path, number, 0.1)
    return Band(path, number)


def _attribute(label: str) -> str | None:
    return label.lower() if label.lower() in EXTRA_CLASSES else attribute_named(_theme(label))


def _in_folder(folder: Path, source: Input) -> dict[str, list[Band]]:
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in RASTER_SUFFIXES)
    bands: dict[str, list[Band]] = {}
    for path in files:
        name = _attribute(path.stem)
        if name is not None:
            bands.setdefault(name, []).append(_band(path, 1, path.stem, name, source))
    if not bands:
        raise InputError(
            f"{folder} has no rasters with known names such as age.tif or tilavuus_vmi1x_1923.tif "
            f"(it has {listed(sorted(path.name for path in folder.iterdir())) or 'no files'}). "
            f"{_ASK} For stands, give the file itself."
        )
    unused = [path.name for path in files if _attribute(path.stem) is None]
    if unused:
        note(f"{folder.name}: not used: {listed(unused)}.")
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
    return bands
