"""What the plugin asks of forestgis: a plan file's edits, a layer's columns, a unit's schedules."""

import json
import random
import tomllib
from pathlib import Path

import pytest
from forests import mature, squares

import forestgis as fg
from forestgis.cli.toml_editor import TomlEditor

PLAN_FILE = """\
# Metsä's plan

[input]
path   =  'data\\stands.gpkg'   # from the 2024 inventory
columns = { age = "IKA" }

[[goal]]   # money
variable = "npv"
direction = "max"
weight = 0.40  # agreed in May

[[constraint]]
variable = "harvest"
even_flow = 1e-1

[[goal]]
variable = "old_area"
utility = [
  [0, 0],   # none
  [70, 1],
]

[[zone]]
name = "shore"
path = "lake.gpkg"
allow = []

# The certificate demands these.
[rules]
max_opening_ha = 5 # ha
green_up_years = 15

# Do not touch.
[simulator]
interest = 0.03
"""


def edit(cli, *edits, more=(), status=0):
    keys = ("op", "path", "value")
    Path("edits.json").write_text(json.dumps([dict(zip(keys, e, strict=False)) for e in edits]))
    return cli("settings", "plan.toml", "--edit", "edits.json", "--json", *more, status=status)


@pytest.mark.parametrize(
    ("newline", "encoding"),
    [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "cp1252"), ("\r\n", "utf-16")],
)
def test_a_plan_file_comes_back_with_every_other_setting_and_comment(cli, newline, encoding):
    Path("plan.toml").write_text(PLAN_FILE, encoding, newline=newline)
    answer = edit(
        cli,
        ("set", ["goal", 0, "weight"], 0.4),
        ("set", ["goal", 1, "weight"], 0.25),
        ("set", ["rules", "max_opening_ha"], 3.5),
        ("remove", ["rules", "green_up_years"]),
        ("set", ["rules", "no_adjacent_fellings"], True),
        ("remove", ["zone", 0]),
        ("append", ["constraint"], {"variable": "volume", "min": 100}),
        ("set", ["input", "columns", "age"], "IKÄ"),
        ("set", ["horizon", "periods"], 4),
    )
    expected = PLAN_FILE + "\n[horizon]\nperiods = 4\n"
    for old, new in {
        "1],\n]\n": "1],\n]\nweight = 0.25\n",
        "= 5 # ha": "= 3.5 # ha",
        "green_up_years = 15": "no_adjacent_fellings = true",
        '[[zone]]\nname = "shore"\npath = "lake.gpkg"\nallow = []\n\n': "",
        "1e-1\n": '1e-1\n\n[[constraint]]\nvariable = "volume"\nmin = 100\n',
        "IKA": "IKÄ",
    }.items():
        expected = expected.replace(old, new)
    assert Path("plan.toml").read_bytes() == expected.replace("\n", newline).encode(encoding)
    assert answer.json == tomllib.loads(expected)


@pytest.mark.parametrize(
    ("wrong", "told"),
    [
        (("set", ["rules", "max_opening"], 3), "max_opening_ha"),
        (("set", ["goal", 5, "weight"], 1), "edit 2"),
        (("set", ["rules", "max_opening_ha", "x"], 1), "edit 2"),
        (("rename", ["rules"], 1), "edit 2"),
    ],
)
def test_a_wrong_edit_is_named_and_changes_nothing(cli, wrong, told):
    Path("plan.toml").write_text(PLAN_FILE, "utf-8")
    assert told in edit(cli, ("set", ["horizon", "periods"], 2), wrong, status=2).err
    assert Path("plan.toml").read_text("utf-8") == PLAN_FILE


def test_a_missing_file_is_made_and_a_copy_elsewhere_names_the_same_data(cli):
    edit(cli, ("set", ["input"], {"path": "data/a.shp", "columns": {"age": "IKA"}}))
    moved = edit(cli, more=["-o", "other/plan.toml"]).json
    assert moved == {"input": {"path": "../data/a.shp", "columns": {"age": "IKA"}}}
    assert cli("settings", "plan.toml", "--json").json["input"]["path"] == "data/a.shp"
    Path("mine.toml").write_text("a = 1")
    assert "never replaced" in edit(cli, more=["-o", "mine.toml", "--overwrite"], status=2).err


@pytest.mark.parametrize(
    "text",
    [
        PLAN_FILE,
        "",
        'rules.a = 1\ngoal = [{ a = 1 }, { b = 2 }]\n"input" = { a = "=" }',
        '[input.columns]\na = """\n[[goal]]\n"""\n[[goal]]\n[goal.columns]\na = 1\n[[goal]]\nb = 1',
    ],
    ids=["usual", "empty", "inline", "nested"],
)
def test_any_edits_give_what_they_give_on_plain_values(text):
    def filled(value):
        if isinstance(value, dict):
            return {k: kept for k, v in value.items() if (kept := filled(v)) not in ({}, [])}
        return list(map(filled, value)) if isinstance(value, list) else value

    chance = random.Random(1)
    for _ in range(25):
        editor, values = TomlEditor(text), tomllib.loads(text)
        for _ in range(6):
            goals, value = values.setdefault("goal", []), chance.choice([1, "ä", [1, 2], None])
            if chance.random() < 0.2:
                editor.append(("goal",), {"a": 2})
                goals.append({"a": 2})
            elif goals and chance.random() < 0.2:
                editor.remove(("goal", 0))
                del goals[0]
            else:
                tables = [("rules",), ("input",), *(("goal", n) for n in range(len(goals)))]
                place = chance.choice(tables) + chance.choice([(), ("columns",)])
                table, key = values, chance.choice(["a", "b c"])
                for step in place:
                    table = table[step] if isinstance(step, int) else table.setdefault(step, {})
                editor.set((*place, key), value)
                table.pop(key, None) if value is None else table.update({key: value})
            assert filled(editor.get()) == filled(values), editor.text


def test_inspect_tells_the_clear_columns_although_one_is_in_doubt(cli):
    frame = mature(squares(1, 3)).rename(columns={"volume": "tilavuus"})
    frame.assign(ika=80, kuvaus="x").to_file("stands.gpkg")
    found = cli("inspect", "stands.gpkg", "--json").json
    assert (found["units"], found["recognised"]["volume"]) == (3, "tilavuus")
    assert "age" not in found["recognised"] and "age" in found["attributes"]
    assert {"age", "ika", "kuvaus"} <= set(found["columns"])
    assert "could each be the age" in found["warnings"][0]


def test_options_heed_zones_and_name_the_plans_own_schedule(cli, written_sample):
    units = fg.read_plan(written_sample).units.set_index("unit_id")
    felled = units.index[units["treatment_1"] == "final_felling"][0]
    shore = units.index[units["zone_shore"].astype(bool)]
    barred = units.index[~units["cuttable"]][0]
    first, idle, *rest = cli("options", written_sample, felled, barred, *shore).json["units"]
    (own,) = (option for option in first["schedules"] if option["current"])
    assert own["schedule"] == first["current"] == units.loc[felled, "schedule"]
    assert own["cuttings"][0] == units.loc[felled, "cutting_1"]
    assert own["harvest"][0] == pytest.approx(units.loc[felled, "harvest_1"], abs=0.1)
    assert [option["treatments"] for option in idle["schedules"]] == [["none"] * 3]
    offered = {t for unit in rest for option in unit["schedules"] for t in option["treatments"]}
    assert offered == {"none", "thinning"}
    assert "no units 9999" in cli("options", written_sample, 9999, status=2).err
