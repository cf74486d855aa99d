"""Which files and folders are map data, and which files make up one set of it."""

import re
from collections.abc import Iterable
from html import unescape
from pathlib import Path, PurePosixPath

from forestgis.paths import GEODATABASE_INDEX, JOURNALS, journals_of, namesakes_of
from forestgis.settings.woodstock_files import model_files

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".dat", ".img", ".vrt", ".grd", ".bil")
_IN_FOLDERS = (".shp", ".tab", ".mif", ".gdb")  # what GDAL looks for in a folder
_GRID_PARTS = ".prj .hdr .tfw .tifw .wld .blw .stx .msk .ige"
_PARTS = {
    ".shp": ".shx .dbf .prj .cpg",
    ".dbf": ".cpg",
    ".tab": ".dat .map .id .ind",
    ".mif": ".mid",
    ".gml": ".xsd .gfs",
    ".csv": ".csvt .prj",
} | dict.fromkeys(RASTER_SUFFIXES, _GRID_PARTS)
_AIDS = ".shx .prj .cpg .sbn .sbx .qix .qpj .qmd .qml .lyr .lyrx .sld .xsd .gfs .csvt .mid"
_NO_DATASETS = (
    *_AIDS.split(),
    *JOURNALS,
    *".qgs .qgz .pdf .docx .html .md .png .jpg .tif .tiff .zip .lock .shp.xml .aux.xml".split(),
)
_HEAD_BYTES = 2**16


def is_geodatabase(path: Path) -> bool:
    return path.is_dir() and (path.suffix.lower() == ".gdb" or (path / GEODATABASE_INDEX).exists())


def is_vector(path: Path) -> bool:
    """True for map layers that look like something else: a folder, a .vrt or an .xml file."""
    if path.is_dir():
        if is_geodatabase(path):
            return True
        suffixes = {PurePosixPath(name).suffix.lower() for name in datasets_in(names_in(path))}
        rasters = any(file.suffix.lower() in (".tif", ".tiff") for file in visible_in(path))
        return bool(suffixes & {*_IN_FOLDERS}) and not (rasters or suffixes & {*RASTER_SUFFIXES})
    marks = {".vrt": rb"<OGRVRTDataSource", ".xml": rb"<(\w+:)?(FeatureCollection|featureMember)"}
    mark = marks.get(path.suffix.lower())
    return bool(mark and re.search(mark, _head(path)))


def visible_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if not file.name.startswith("."))


def names_in(folder: Path) -> list[str]:
    return [file.name for file in visible_in(folder)]


def datasets_in(names: Iterable[str]) -> list[str]:
    """Of the files in a zip or folder, those that may hold layers. A geodatabase is one name."""
    files = [PurePosixPath(name) for name in names]
    databases = {file.parent for file in files if file.name.lower() == GEODATABASE_INDEX}
    parts = {
        str(file.with_suffix(ending)).lower()
        for file in files
        for ending in _PARTS.get(file.suffix.lower(), "").split()
    }
    others = [
        file
        for file in files
        if file.parent not in databases
        and str(file).lower() not in parts
        and not file.name.lower().endswith(_NO_DATASETS)
    ]
    return sorted(map(str, [*databases, *others]))


def layer_files_in(folder: Path) -> list[Path]:
    return [file for file in visible_in(folder) if file.suffix.lower() in _IN_FOLDERS]


def files_of(path: Path) -> list[Path]:
    """The files whose contents make up an input, edits that are still in a journal included."""
    if sections := model_files(path):
        return sections
    if is_geodatabase(path):
        return [f for f in visible_in(path) if f.is_file() and f.suffix.lower() != ".lock"]
    if path.is_dir():
        rasters = [file for file in visible_in(path) if file.suffix.lower() in RASTER_SUFFIXES]
        inside = layer_files_in(path) if is_vector(path) else filter(Path.is_file, rasters)
        return list(dict.fromkeys(file for item in inside for file in files_of(item)))
    if not path.is_file():
        return []
    endings = _PARTS.get(path.suffix.lower(), "").split()
    parts = [
        file
        for file in (namesakes_of(path) if endings else [])
        if file.stem == path.stem and file.suffix.lower() in endings
    ]
    edits = [
        journal
        for journal in journals_of(path)
        if not journal.name.endswith("-shm") and journal.is_file() and journal.stat().st_size
    ]
    return sorted([path, *parts, *edits]) + _referred_to(path)


def sidecars_of(path: Path) -> list[Path]:
    """The files that only accompany this one: its parts, indexes, styles and journals."""
    suffix = path.suffix.lower()
    if not path.is_file() or suffix in _AIDS.split():
        return []
    endings = {*_PARTS.get(suffix, "").split(), *_AIDS.split()}
    endings |= {f"{suffix}{ending}" for ending in (".xml", ".aux.xml", ".ovr", *JOURNALS)}
    return [file for file in namesakes_of(path) if file.name[len(path.stem) :].lower() in endings]


def _referred_to(path: Path) -> list[Path]:
    """The files that a virtual layer or raster stands for."""
    if path.suffix.lower() != ".vrt":
        return []
    names = re.findall(
        r"<(?:SourceFilename|SrcDataSource)[^>]*>([^<]+)", path.read_text("utf-8", "replace")
    )
    sources = (path.parent / unescape(name) for name in dict.fromkeys(names))
    return [file for s in sources if s.suffix.lower() != ".vrt" for file in files_of(s)]


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
