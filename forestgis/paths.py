"""The one gate for every path that goes to GDAL or SQLite, so that the path given is the path used.

pyogrio and SQLite parse paths as URIs, and GDAL may write beside a file that it only reads. So:

    with vector_source(path) as name:              # a file, or a folder such as x.gdb
        pyogrio.read_dataframe(name)
    with vector_source(archive, member) as name:   # a member of a zip, from read.archives
        pyogrio.list_layers(name)
    with raster_source(path) as name, rasterio.open(name) as dataset:
        ...
    with read_only_sqlite(path, member) as database:   # member is None outside a zip
        database.execute(...)
    with vector_target(path) as name:
        pyogrio.write_dataframe(rows, name)

A name is good only inside its block, and is not for messages. Reading changes no user's folder.
"""

import os
import re
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from urllib.parse import quote

from forestgis.errors import InputError

JOURNALS = ("-wal", "-shm", "-journal")
GEODATABASE_INDEX = "a00000001.gdbtable"
_MISREAD = re.compile(r"[!;?#%{}\\\t\r\n]")
_WRITES_BESIDE = (".gml", ".xml", ".gz", ".vfk")  # GDAL would leave a schema or an index there
_DEFLATE64 = 9  # Windows packs large files so; GDAL unpacks them, and Python does not


def require_legible(path: Path) -> None:
    """A name in an older encoding can be given neither to GDAL nor to the plan's own tables."""
    shown = os.fsencode(path.absolute()).decode("utf-8", "replace")
    if shown != str(path.absolute()):
        raise InputError(f"The name {shown} is not UTF-8. Rename the file or its folder.")


def journals_of(path: Path) -> list[Path]:
    """The journals that lie beside a database now. SQLite keeps them by the target of a link."""
    real = path.resolve() if path.is_symlink() else path
    return [file for end in JOURNALS if os.path.lexists(file := Path(f"{real}{end}"))]


def namesakes_of(path: Path) -> list[Path]:
    """The file, and those that differ from it only in their endings, as a shapefile's parts do."""
    start = f"{path.stem}.".lower()
    return sorted(
        file
        for file in path.parent.iterdir()
        if file.name == path.name or (file.name.lower().startswith(start) and file.is_file())
    )


def is_taken_literally(path: PurePath) -> bool:
    """Whether pyogrio and GDAL leave this absolute path as it is."""
    text = path.as_posix()
    if isinstance(path, PureWindowsPath):
        if re.fullmatch("[A-Za-z]:", path.drive):  # pyogrio parses these only if they name a zip
            text = text.replace("!", "") if ".zip!" not in text else text
    elif text.startswith(("/vsi", "//")):
        return False
    return not (_MISREAD.search(text) or text.lower().endswith(".zip"))


def sqlite_uri(path: PurePath) -> str:
    """For an absolute path. A share's server goes into the URI's path: SQLite allows no host."""
    text = path.as_posix()
    if isinstance(path, PureWindowsPath):
        text = re.sub(r"^//\?/", "", re.sub(r"^//\?/UNC/", "//", text))
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


@contextmanager
def vector_source(path: Path, member: str | None = None) -> Iterator[str]:
    """The name under which pyogrio reads `path`, or its `member` if it is a zip."""
    path, writes_beside = path.absolute(), path.suffix.lower() in _WRITES_BESIDE
    if member is not None:
        with _zipped(path, member) as name:
            yield name
    elif journals_of(path):
        with _settled_copy(path) as copy:
            yield str(copy)
    elif is_taken_literally(path) and _ending(path) == path.suffix and not writes_beside:
        yield str(path)
    else:
        with _alias(path) as alias:
            yield str(alias)


@contextmanager
def raster_source(path: Path) -> Iterator[str]:
    """The name under which rasterio reads `path`. It takes most absolute paths as they are."""
    path = path.absolute()
    if str(path).startswith("/vsi"):
        with _alias(path) as alias:
            yield str(alias)
    else:
        yield str(path)


@contextmanager
def vector_target(path: Path) -> Iterator[str]:
    """The name under which pyogrio writes a new file. After the block, it is at `path`."""
    path = path.absolute()
    if is_taken_literally(path):
        yield str(path)
        return
    with _scratch() as folder:
        stem = _plain(path.stem)
        yield str(folder / f"{stem}{path.suffix}")
        for file in list(folder.iterdir()):
            shutil.move(file, path.with_name(path.stem + file.name.removeprefix(stem)))


@contextmanager
def read_only_sqlite(path: Path, member: str | None = None) -> Iterator[sqlite3.Connection]:
    """A connection that sees edits still in a journal. SQLite's errors are left to the caller."""
    path = path.absolute()
    if member is not None:
        with unpacked(path, member) as file, read_only_sqlite(file) as database:
            yield database
    elif journals_of(path):
        with _settled_copy(path) as copy, closing(sqlite3.connect(copy)) as database:
            yield database
    else:
        # Without `immutable`, a reader of a database in WAL mode leaves journals behind.
        uri = f"{sqlite_uri(path)}?mode=ro&immutable=1"
        with closing(sqlite3.connect(uri, uri=True)) as database:
            yield database


@contextmanager
def unpacked(archive: Path, member: str) -> Iterator[Path]:
    """A passing copy of a zip's member, with its namesakes and journals, or of a folder in it."""
    inner = PurePosixPath(archive.stem, member)  # the member "." is the whole zip
    start = str(inner).removesuffix(inner.suffix).lower()
    with _scratch() as folder:
        stem = _plain(inner.stem)
        try:
            with zipfile.ZipFile(archive) as files:
                for entry in files.infolist():
                    name = str(PurePosixPath(archive.stem, entry.filename))
                    ending = name[len(start) :]
                    if entry.is_dir() or ".." in ending.split("/"):
                        continue
                    if f"{name.lower()}/".startswith((f"{start}.", f"{start}/")):
                        copy = folder / f"{stem}{'/'.join(map(_plain, ending.split('/')))}"
                        copy.parent.mkdir(parents=True, exist_ok=True)
                        with files.open(entry) as packed, copy.open("wb") as file:
                            shutil.copyfileobj(packed, file)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(
                f"{member} cannot be unpacked from {archive} ({error}). Unpack it yourself."
            ) from None
        yield folder / f"{stem}{_plain(inner.suffix)}"


@contextmanager
def _zipped(archive: Path, member: str) -> Iterator[str]:
    with zipfile.ZipFile(archive) as files:
        only_gdal_can = any(entry.compress_type == _DEFLATE64 for entry in files.infolist())
    if not only_gdal_can:  # GDAL is slow in a zip, and blind there to journals and to odd names
        with unpacked(archive, member) as file, vector_source(file) as name:
            yield name
    elif _MISREAD.search(archive.as_posix()):
        with _alias(archive) as alias:
            yield f"/vsizip/{{{alias}}}/{member}"
    else:
        yield f"/vsizip/{{{archive}}}/{member}"


@contextmanager
def _settled_copy(path: Path) -> Iterator[Path]:
    """Opening the database itself would move its journal into it, or delete the journal."""
    with _scratch() as folder:
        copy = folder / _plain(path.name)
        shutil.copyfile(path, copy)
        for journal in journals_of(path):
            if not journal.name.endswith("-shm"):  # an index, which SQLite builds anew
                shutil.copyfile(journal, f"{copy}-{journal.name.rpartition('-')[2]}")
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode = DELETE")
        yield copy


@contextmanager
def _alias(path: Path) -> Iterator[Path]:
    """The same data under a plain name: links where the system allows them, or else copies."""
    with _scratch() as folder:
        stem, ending = _plain(path.stem), _ending(path)
        parts = {folder / f"{stem}{ending}": path}
        for file in [] if path.is_dir() else namesakes_of(path):
            link = folder / f"{stem}{_plain(file.name[len(path.stem) :])}"
            if link not in parts or file.stem == path.stem:
                parts[link] = file
        for link, file in parts.items():
            try:
                link.symlink_to(file, file.is_dir())
            except OSError:
                (shutil.copytree if file.is_dir() else shutil.copyfile)(file, link)
        yield folder / f"{stem}{ending}"


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="forestgis-", ignore_cleanup_errors=True) as name:
        if not is_taken_literally(Path(name)):
            raise InputError(
                f"GDAL cannot work in the folder for temporary files, {Path(name).parent}. "
                "Set the environment variable TMPDIR to a folder with a plainer name."
            )
        yield Path(name)


def _ending(path: Path) -> str:
    """GDAL knows a File Geodatabase only by its name."""
    return ".gdb" if path.is_dir() and (path / GEODATABASE_INDEX).exists() else _plain(path.suffix)


def _plain(name: str) -> str:
    return re.sub(r'[:*"<>|]', "_", _MISREAD.sub("_", name))
