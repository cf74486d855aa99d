"""A table of an SQLite file, which may be gzipped. Only the wanted rows and columns are fetched."""

import gzip
import sqlite3
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from forestgis import limits
from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note
from forestgis.paths import read_only_sqlite
from forestgis.text import plain

Wanted = Mapping[str, Sequence[str | float]]
_SQLITE, _GZIP = b"SQLite format 3\0", b"\x1f\x8b"
_CHUNK_ROWS = 50_000
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Query:
    """What a database may leave unread. The caller still filters, as for any other table."""

    where: Wanted = field(default_factory=dict)
    or_where: Wanted = field(default_factory=dict)
    columns: Sequence[str] | None = None


def is_database(path: Path) -> bool:
    try:
        with gzip.open(path) if _is_gzipped(path) else path.open("rb") as file:
            return file.read(len(_SQLITE)) == _SQLITE
    except (OSError, EOFError, zlib.error):
        return False


def read_database(path: Path, table: str | None, query: Query, choose: str) -> pd.DataFrame:
    try:
        with _unzipped(path) as file, read_only_sqlite(file) as database:
            database.text_factory = lambda text: text.decode("utf-8", "replace")
            source = _quoted(_table_named(database, table, path, choose))
            return _rows(database, source, query, path)
    except (sqlite3.Error, OverflowError) as error:
        raise InputError(f"{path} cannot be read as SQLite ({error}). Copy it again.") from None


def _is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP)) == _GZIP


@contextmanager
def _unzipped(path: Path) -> Iterator[Path]:
    if not _is_gzipped(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="forestgis-", ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "unzipped.db")
        try:
            with gzip.open(path) as packed, copy.open("wb") as file:
                while block := packed.read(_BLOCK_BYTES):
                    size, what = file.tell() + len(block), f"{path} unpacks to {{}} bytes or more"
                    limits.refuse_above(limits.UNZIPPED_BYTES, size, what, "Unpack it yourself.")
                    file.write(block)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} cannot be unpacked ({error}). Copy it again.") from None
        yield copy


def _table_named(database: sqlite3.Connection, name: str | None, path: Path, choose: str) -> str:
    listing = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
    tables = [str(t) for (t,) in database.execute(listing) if not t.startswith("sqlite_")]
    if name is not None:
        found = [table for table in tables if table.lower() == name.lower()]
        if not found:
            raise InputError(f"{path} has no table '{name}'. {suggestion(name, tables)}")
        return found[0]
    if "fvscases" in map(plain, tables):
        raise InputError(f"{path} was written by FVS. Give it as the path under [fvs].")
    if len(tables) != 1:
        raise InputError(f"{path} has the tables {listed(tables, 20) or '(none)'}. {choose}")
    note(f"{path.name}: table '{tables[0]}' was read.")
    return tables[0]


def _rows(database: sqlite3.Connection, source: str, query: Query, path: Path) -> pd.DataFrame:
    names = [found[0] for found in database.execute(f"SELECT * FROM {source} LIMIT 0").description]

    def column(name: str) -> str | None:
        alike = [found for found in names if plain(found) == plain(name)]
        return name if name in names else alike[0] if len(alike) == 1 else None

    tests, values = [], []
    for wanted in (query.where, query.or_where):
        known = {found: kept for name, kept in wanted.items() if (found := column(name))}
        if wanted is query.where or known:
            parts = ["1"]
            for name, kept in known.items():
                _require_values(database, source, name, kept, path)
                parts.append(_among(name, kept))
                values += _spellings(kept)
            tests.append(f"({' AND '.join(parts)})")
    if query.columns is not None:
        asked = set(map(plain, query.columns))
        names = [name for name in names if plain(name) in asked] or names
    selected = f"SELECT {', '.join(map(_quoted, names))} FROM {source} WHERE {' OR '.join(tests)}"
    cursor, chunks, count = database.execute(selected, values), [], 0
    while rows := cursor.fetchmany(_CHUNK_ROWS):
        count += len(rows) * len(names)
        remedy = "Choose rows with where, and set other_columns = false under [schedules]."
        limits.refuse_above(
            limits.DATABASE_VALUES, count, f"{path} gives {{}} values or more", remedy
        )
        chunks.append(pd.DataFrame.from_records(rows, columns=names))
    if not chunks and query.where:
        raise InputError(f"{path}: no row has all the values in where under [schedules].")
    table = pd.concat(chunks, ignore_index=True).infer_objects() if chunks else pd.DataFrame()
    blobs = [n for n in table.select_dtypes(exclude=["number", "string"]) if _has_blobs(table[n])]
    return table.drop(columns=blobs)


def _has_blobs(column: pd.Series) -> bool:
    return bytes in set(map(type, column))


def _require_values(
    database: sqlite3.Connection, source: str, name: str, kept: Sequence[str | float], path: Path
) -> None:
    for value in kept:
        first = f"SELECT 1 FROM {source} WHERE {_among(name, [value])} LIMIT 1"
        if database.execute(first, _spellings([value])).fetchone() is None:
            others = database.execute(f"SELECT DISTINCT {_quoted(name)} FROM {source} LIMIT 1000")
            raise InputError(
                f"{path}: no row has {name} = {value}. It has {listed(v for (v,) in others)}."
            )


def _among(name: str, kept: Sequence[str | float]) -> str:
    """Text may be padded with spaces, as Fortran writes it."""
    value = _quoted(name)
    trimmed = f"CASE typeof({value}) WHEN 'text' THEN trim({value}) ELSE {value} END"
    return f"{trimmed} IN ({', '.join('?' * len(_spellings(kept)))})"


def _spellings(kept: Sequence[str | float]) -> list[str | float]:
    """A column may hold its numbers as text, and a plan file may quote them."""
    texts = [str(value).strip() for value in kept]
    return [*kept, *texts, *pd.to_numeric(pd.Series(texts), errors="coerce").dropna().tolist()]


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
