"""FVS's summary tables in all their layouts, as a row for each case and year."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from forestgis import limits
from forestgis.errors import InputError, counted, listed, suggestion
from forestgis.notices import note, warn
from forestgis.paths import journals_of, read_only_sqlite
from forestgis.read.ids import tidy_ids
from forestgis.schedules.measures import ACRE, FT3_PER_ACRE
from forestgis.settings.fvs import Fvs
from forestgis.text import require_file

_SUMMARY = re.compile(r"fvs_summary2?(_east)?(_metric)?")
_CUBIC = re.compile(r"[tmsn]cu(ft|m)")
BOARD_FEET = ("bdft", "sbdft")
_STATE = ("year", "rmvcode", "age", "ba", "atba", "rtpa", "rtph")
_AFTER_CUT = 2
_RUN_AGAIN = "Run FVS again into a new database."


@dataclass(frozen=True)
class Runs:
    """`cases` has `stand`, `label`, `weight` and `ha`, the hectares in the file's unit of area.

    `years` is sorted by `case`, a position in `cases`, and `year`. It has `age` and `is_cut`, and
    for `volume` (m³/ha), `ba` and the priced columns, the stock before the cut, `…_cut` and
    `…_left`. All but `volume` are in the file's units.
    """

    cases: pd.DataFrame
    years: pd.DataFrame
    origin: str

    @property
    def is_us(self) -> bool:
        return bool((self.cases["ha"] == ACRE).all())


class Database:
    """Names of tables and columns are matched in any letter case."""

    def __init__(self, connection: sqlite3.Connection, origin: str) -> None:
        self.connection, self.origin = connection, origin
        found = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        self.tables: dict[str, str] = {name.lower(): name for (name,) in found}

    def columns(self, table: str) -> dict[str, str]:
        found = self.connection.execute("SELECT name FROM pragma_table_info(?)", (table,))
        return {name.lower(): name for (name,) in found}

    def rows(self, table: str, wanted: list[str]) -> pd.DataFrame:
        """Those of the wanted columns that it has. Only our own names reach the SQL."""
        has = self.columns(table)
        limits.refuse_above(
            limits.FVS_ROWS,
            self.connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0],
            f"{self.origin}: {self.tables[table]} has {{}} rows",
            "Run FVS with fewer cases, or with longer cycles.",
        )
        names = [name for name in dict.fromkeys(wanted) if name in has]
        found = self.connection.execute(f"SELECT {', '.join(names) or 'NULL'} FROM {table}")
        rows = pd.DataFrame(found.fetchall() if names else [], columns=names)
        for name in {"caseid", "standid", "mgmtid"} & set(names):
            rows[name] = tidy_ids(rows[name]).astype(str)
        return rows


@contextmanager
def opened(path: Path) -> Iterator[Database]:
    require_file(path)
    try:
        with read_only_sqlite(path) as connection:
            connection.text_factory = lambda data: data.decode("utf-8", "replace")
            yield Database(connection, path.name)
    except (sqlite3.Error, OSError) as error:
        raise InputError(
            f"{path} cannot be read as an SQLite database ({error}). Give the output database "
            "that FVS wrote, usually FVSOut.db, once FVS has finished."
        ) from None


def read_runs(options: Fvs) -> Runs:
    origin = options.path.name
    with opened(options.path) as database:
        if journals_of(options.path):
            warn(f"{origin} seems to be open in another program. If FVS is running, plan again.")
        parts: list[pd.DataFrame] = []
        for table in _summary_tables(database, options):
            done = {case for part in parts for case in part["caseid"].unique()}
            if (part := _summary(database, table, options, done)) is not None:
                parts.append(part)
        if not parts:
            raise InputError(f"{origin}: its summary table has no rows. {_RUN_AGAIN}")
        years = pd.concat(parts, ignore_index=True)
        cases = _cases(database, years)
    years["case"] = cases.index.get_indexer(pd.Index(years["caseid"]))
    years = years.drop(columns=["caseid", "standid", "ha"]).sort_values(["case", "year"])
    return Runs(cases, years.reset_index(drop=True), origin)


def _summary_tables(database: Database, options: Fvs) -> list[str]:
    """Summary2 comes first, as it gives the stock after a cut."""
    found = sorted(filter(_SUMMARY.fullmatch, database.tables), key=lambda t: ("2" not in t, t))
    if not found:
        is_input = any(name.startswith("fvs_standinit") for name in database.tables)
        raise InputError(
            f"{database.origin} has no FVS_Summary2 or FVS_Summary table; it has "
            f"{listed(database.tables.values()) or 'no tables'}. "
            + ("This is FVS's input: give its output, usually FVSOut.db. " if is_input else "")
            + "FVS writes the table when its run asks for the summary in the database."
        )
    if options.table and options.table.lower() not in found:
        hint = suggestion(options.table, (database.tables[name] for name in found))
        raise InputError(f"{database.origin} has no summary table '{options.table}'. {hint}")
    return [options.table.lower()] if options.table else found


def _summary(database: Database, table: str, options: Fvs, done: set[str]) -> pd.DataFrame | None:
    """The cases that are not `done` already from another table."""
    origin, has = f"{database.origin}: {database.tables[table]}", database.columns(table)
    amounts = [n for n in has if (_CUBIC.fullmatch(n) or n in BOARD_FEET) and f"r{n}" in has]
    if lacking := [n for n in ("CaseID", "StandID", "Year") if n.lower() not in has]:
        raise InputError(f"{origin} lacks {listed(lacking)}. Give the database as FVS wrote it.")
    numbers = [n for n in (*_STATE, *amounts, *(f"r{n}" for n in amounts)) if n in has]
    rows = database.rows(table, ["caseid", "standid", *numbers])
    rows = rows[~rows["caseid"].isin(done)].drop_duplicates()
    if rows.empty:
        return None
    volume = _volume_column(options, {name: has[name] for name in amounts}, origin)
    priced = [name.lower() for name in options.prices]
    if unknown := [name for name in options.prices if name.lower() not in amounts]:
        hint = suggestion(unknown[0], map(has.__getitem__, amounts))
        raise InputError(f"{origin} has no volume '{unknown[0]}', which prices names. {hint}")
    rows[numbers] = rows[numbers].apply(pd.to_numeric, errors="coerce").astype(float)
    rows[numbers] = rows[numbers].where(np.isfinite)
    if (rows["standid"] == "").any():
        raise InputError(f"{origin} has rows with no StandID. Give each stand one. {_RUN_AGAIN}")
    needed = [n for name in (volume, *priced) for n in (name, f"r{name}")]
    _require_sound(rows, {name: has[name] for name in ("year", *needed)}, origin)
    is_metric = table.endswith("_metric") or volume.endswith("cum")
    if is_metric and volume.endswith("cuft"):
        warn(f"{origin} is named as metric, so {has[volume]} was read as m³/ha. Check that it is.")
    years = _by_year(rows, amounts, origin)
    for end in ("", "_cut", "_left"):
        years[f"volume{end}"] = years[volume + end] * (1 if is_metric else FT3_PER_ACRE)
        if options.price:
            years[f"priced{end}"] = years[volume + end]
    unit = "m³/ha" if is_metric else "ft³/acre and converted to m³/ha"
    note(
        f"{origin}: {counted(rows['caseid'].nunique(), 'case')} of "
        f"{counted(rows['standid'].nunique(), 'stand')}. Volume is {has[volume]}, read as {unit}."
    )
    return years.assign(ha=1.0 if is_metric else ACRE)


def _volume_column(options: Fvs, amounts: dict[str, str], origin: str) -> str:
    cubic = {name: spelt for name, spelt in amounts.items() if name not in BOARD_FEET}
    if not cubic:
        raise InputError(f"{origin} has no cubic volume with its removal, as MCuFt and RMCuFt are.")
    wanted = options.volume or ("MCuM" if "mcum" in cubic else "MCuFt")
    if wanted.lower() in BOARD_FEET:
        raise InputError(
            f"{origin}: board feet have no fixed size in m³, so volume under [fvs] must be one of "
            f"{listed(cubic.values())}. Goals can still count board feet, and "
            f"prices = {{ {wanted} = 300 }} gives a price for a thousand board feet."
        )
    if wanted.lower() not in cubic:
        raise InputError(
            f"{origin} has no volume '{wanted}'. Set volume under [fvs] to one of "
            f"{listed(cubic.values())}."
        )
    return wanted.lower()


def _require_sound(rows: pd.DataFrame, columns: dict[str, str], origin: str) -> None:
    for name, spelt in columns.items():
        wrong = ~rows[name].between(0, 9999 if name == "year" else 1e9)
        if wrong.any():
            raise InputError(
                f"{origin}: {spelt} is empty or impossible for stands "
                f"{listed(rows['standid'][wrong].unique())}. {_RUN_AGAIN}"
            )


def _by_year(rows: pd.DataFrame, amounts: list[str], origin: str) -> pd.DataFrame:
    """The rows before and after a cut become one. The older layout has only the first."""
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, *_STATE])))
    key, is_after = ["caseid", "year"], rows["rmvcode"] == _AFTER_CUT
    before, after = rows[~is_after].set_index(key), rows[is_after].set_index(key)
    for part, wrong, fault in (
        (before, before.index.duplicated(), "two different rows for one case and year"),
        (after, after.index.duplicated(), "two different rows for one case and year"),
        (after, ~after.index.isin(before.index), "a row after a cut, and none before it"),
    ):
        if wrong.any():
            stands = listed(part["standid"][wrong].unique())
            raise InputError(f"{origin}: stands {stands} have {fault}. {_RUN_AGAIN}")
    after = after.reindex(before.index)
    years = before[["standid", "age", "ba", *amounts]].copy()
    for name in amounts:
        years[f"{name}_cut"] = np.fmax(before[f"r{name}"], after[f"r{name}"])
        rest = (years[name] - years[f"{name}_cut"]).clip(lower=0)
        years[f"{name}_left"] = after[name].fillna(rest)
    years["ba_left"] = after["ba"].fillna(before["atba"])
    taken = pd.concat([years.filter(like="_cut"), before[["rtpa", "rtph"]]], axis=1)
    years["is_cut"] = (taken > 0).any(axis=1)
    return years.reset_index()


def _cases(database: Database, years: pd.DataFrame) -> pd.DataFrame:
    """By CaseID, in the order of the stands and then of the runs."""
    cases = years.drop_duplicates("caseid").set_index("caseid")[["standid", "ha"]]
    if (mixed := years["standid"] != years["caseid"].map(cases["standid"])).any():
        raise InputError(
            f"{database.origin}: stands {listed(years['standid'][mixed].unique())} share a CaseID "
            f"with other stands. {_RUN_AGAIN}"
        )
    wanted = ["caseid", "mgmtid", "samplingwt"]
    has_cases = "fvs_cases" in database.tables
    known = database.rows("fvs_cases", wanted) if has_cases else pd.DataFrame()
    known = known.reindex(columns=wanted).drop_duplicates("caseid").set_index("caseid")
    if lost := len(known.index.difference(cases.index)):
        warn(f"{database.origin}: left out {counted(lost, 'case')} with no rows in the summary.")
    known = known.reindex(cases.index)
    if unnamed := int(known["mgmtid"].isna().sum()):
        note(f"{database.origin}: no MgmtID for {counted(unnamed, 'case')}, now named 'case'.")
    cases["label"] = known["mgmtid"].astype(object).fillna("").replace("", "case")
    cases["weight"] = pd.to_numeric(known["samplingwt"], errors="coerce")
    cases = cases.rename(columns={"standid": "stand"}).sort_values("stand", kind="stable")
    if cases.duplicated(["stand", "label"]).any():
        note(
            f"{database.origin}: some stands have several cases of one MgmtID, so the later ones "
            "got #2, #3 and so on. If they are left from earlier runs, delete those runs in FVS."
        )
    while (turn := cases.groupby(["stand", "label"]).cumcount()).any():
        cases["label"] = cases["label"].where(
            turn == 0, cases["label"] + "#" + (turn + 1).astype(str)
        )
    return cases
