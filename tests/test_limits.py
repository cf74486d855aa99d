"""Past each stated limit comes a refusal. benchmarks/robustness.py measures time and memory."""

import zipfile
from pathlib import Path

import pytest
from forests import Case, felling_table, mature, squares

from forestgis import limits


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--units hex --cell-area 0.01", "Use cells of at least"),
        ("--units h3 --h3-resolution 15", "Use cells of at least"),
        ("--periods 61", "the limit is 60 periods"),
        ("--periods 60 --period-length 20", "more schedules than the limit of 5,000"),
    ],
)
def test_too_many_cells_periods_or_schedules(cli, flags, message):
    mature(squares(2, 2, 1000)).to_file("s.gpkg")
    Path("p.toml").write_text('[input]\npath = "s.gpkg"\n[simulator]\nchoices = 8')
    assert message in cli("plan", "p.toml", "-o", "p.gpkg", *flags.split(), status=2).err


def test_too_many_schedules_in_a_table(cli, tmp_path):
    table = felling_table(range(2501), periods=1).assign(unit_id=1, schedule=range(5002))
    source = Case(mature(squares(1, 1)), table).write(tmp_path)
    assert "units 1 up to 5,002 schedules" in cli("plan", source, "-o", "p.gpkg", status=2).err


def test_xml_entities(cli):
    Path("s.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    assert "declares a DTD or entities" in cli("plan", "s.xml", "-o", "p.gpkg", status=2).err


def test_a_zip_that_unpacks_too_large(cli, monkeypatch):
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 1000)
    with zipfile.ZipFile("s.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("s.shp", bytes(1001))
    assert "unpacks to 1,001 bytes" in cli("plan", "s.zip", "-o", "p.gpkg", status=2).err
