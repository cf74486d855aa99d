"""Finding the layer that is meant, in a file, a folder or a zip."""

import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pyarrow as pa
import pyogrio
import shapely

from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note, warn
from forestgis.paths import namesakes_of, read_only_sqlite, unpacked, vector_source
from forestgis.read.archives import is_zip, members_of
from forestgis.read.datasets import datasets_in, is_geodatabase, layer_files_in
from forestgis.text import require_file

PARQUET = (".parquet", ".geoparquet")
CHOOSE_LAYER = 'Choose one with --layer, or with layer = "…" beside the path in the plan file.'
_STAND_LAYERS = ("stand", "gridcell")
_MAP_FILES = (
    ".shp",
    ".gpkg",
    ".gdb",
    ".geojson",
    ".sqlite",
    ".fgb",
    ".tab",
    ".mif",
    ".gml",
    ".kml",
)
_MISREAD_VALUE = (
    r"parsed incompletely|overflow|Invalid (content|value)|couldn't be converted|Recode"
)
_HOUSEKEEPING = (
    r"sqlite_|sql_st|spatial_?(ref|ite|index)|(views_|virts_)?geometry_columns|idx_|gpkg_|rtree_"
    r"|data_licenses|elementarygeometries|knn"
)
_READ_ERRORS = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    shapely.errors.GEOSException,
    pa.ArrowException,
    sqlite3.Error,
    ValueError,
    LookupError,
    OSError,
)


class Layer(NamedTuple):
    source: str
    """From the gate in `paths`, and good only while the layer is open."""
    name: str
    kind: str | None
    """The type of its geometry."""
    file: PurePosixPath
    endings: frozenset[str]
    """Those of the file and of its namesakes, such as .cpg."""

    @property
    def label(self) -> str:
        """Most formats name a layer by its file, which GDAL may know under another name."""
        return self.file.stem if self.name == Path(self.source).stem else self.name


@contextmanager
def _gdal_errors(path: Path) -> Iterator[None]:
    """GDAL's failures as input errors. Of its warnings, those about values are passed on."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except UnicodeError:
        raise InputError(
            f"The text in {path} is not in the encoding that the file states. Name the right one "
            'under [input], as in encoding = "cp1252".'
        ) from None
    except _READ_ERRORS as error:
        remedy = (
            "A shapefile needs its .shx and .dbf files, whole, beside it."
            if path.suffix.lower() == ".shp"
            else "If QGIS opens it, export it from there as a GeoPackage."
        )
        cause = re.sub(r"'[^']*' not recognized", "not recognized", str(error))
        cause = cause.split(";")[0].rstrip(".")
        raise InputError(f"{path} cannot be read as a map layer ({cause}). {remedy}") from None
    doubts = [str(w.message) for w in caught if re.search(_MISREAD_VALUE, str(w.message))]
    if doubts:
        warn(f"{path.name} has values that could not be read in full. The first: {doubts[0]}")


@contextmanager
def opened_layers(path: Path) -> Iterator[list[Layer]]:
    require_file(path)
    with _gdal_errors(path), ExitStack() as stack:
        yield _layers_in(path, stack)


@contextmanager
def opened_layer(
    path: Path, wanted: str | None, spatial: bool = True, remedy: str = CHOOSE_LAYER
) -> Iterator[Layer]:
    """The layer named `wanted`, or else the only one of polygons (or of no shapes at all)."""
    with opened_layers(path) as layers:
        if not layers:
            raise InputError(f"{path} holds no map layer or table. Is it the right file?")
        options = _likely(layers, spatial) if wanted is None else _named(layers, wanted, path)
        if len(options) > 1:
            raise InputError(f"{path} has the layers {listed(_labels(options))}. {remedy}")
        if wanted is None and sum(bool(layer.kind) == spatial for layer in layers) > 1:
            note(f"{path.name}: layer '{options[0].label}' was read.")
        yield options[0]


def _layers_in(path: Path, stack: ExitStack) -> list[Layer]:
    if path.is_dir() and not is_geodatabase(path):
        return [layer for file in layer_files_in(path) for layer in _layers_in(file, stack)]
    if not is_zip(path):
        beside = [file.name for file in namesakes_of(path)] if path.is_file() else []
        return _layers_of(path, None, beside, stack)
    members, layers = members_of(path), []
    for member in datasets_in(members):
        try:
            layers += _layers_of(path, member, members, stack)
        except pyogrio.errors.DataSourceError:
            if member.lower().endswith(_MAP_FILES):  # anything else may be a mere read-me
                raise
    return layers


def _layers_of(path: Path, member: str | None, beside: list[str], stack: ExitStack) -> list[Layer]:
    file = PurePosixPath(path.absolute().name if member in (None, ".") else str(member))
    start = str(file).removesuffix(file.suffix).lower()
    endings = frozenset(name.lower().removeprefix(start) for name in beside)
    if file.suffix.lower() in PARQUET:
        real = path if member is None else stack.enter_context(unpacked(path, member))
        return [Layer(str(real), real.stem, "Unknown", file, endings)]
    source = stack.enter_context(vector_source(path, member))
    kinds = {str(name): kind for name, kind in pyogrio.list_layers(source)}
    if file.suffix.lower() in (".sqlite", ".db"):  # GDAL lists only those with shapes
        with read_only_sqlite(path, member) as database:
            names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            kinds |= {n: kinds.get(n) for (n,) in names if not re.match(_HOUSEKEEPING, n, re.I)}
    return [Layer(source, name, kind, file, endings) for name, kind in kinds.items()]


def _labels(layers: list[Layer]) -> list[str]:
    """Layers of one name are told apart by their files."""
    labels = [layer.label for layer in layers]
    return [
        layer.label if labels.count(layer.label) == 1 else _full_name(layer) for layer in layers
    ]


def _full_name(layer: Layer) -> str:
    return str(layer.file) if layer.label == layer.file.stem else f"{layer.file}/{layer.label}"


def _named(layers: list[Layer], wanted: str, path: Path) -> list[Layer]:
    found = (
        [layer for layer in layers if wanted in (layer.label, _full_name(layer))]
        or [layer for layer in layers if layer.label.casefold() == wanted.casefold()]
        or [layer for layer in layers if is_zip(path) and layer.file.stem == wanted and layer.kind]
    )
    if not found:
        raise InputError(f"{path} has no layer '{wanted}'. {suggestion(wanted, _labels(layers))}")
    return found


def _likely(layers: list[Layer], spatial: bool) -> list[Layer]:
    if not spatial:
        tables = [layer for layer in layers if not layer.kind and layer.name != "layer_styles"]
        return tables or [layer for layer in layers if layer.kind] or layers
    shapes = [layer for layer in layers if layer.kind]
    areas = [layer for layer in shapes if not re.search("Point|Line", str(layer.kind))]
    known = [layer for layer in areas if layer.label.lower() in _STAND_LAYERS]
    return known or areas or shapes or layers
