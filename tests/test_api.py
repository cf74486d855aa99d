"""The public functions' signatures and docstrings, and the programs that must keep working."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import pytest

import forestgis as fg
from forestgis.settings.base import Table
from forestgis.settings.fvs import Fvs
from forestgis.settings.plan_file import PlanFile
from forestgis.settings.simulator import Simulator
from forestgis.settings.solver import Solver
from forestgis.settings.sources import Input, ScheduleTable, YieldCurves
from forestgis.settings.woodstock import Woodstock

HERE = Path(__file__).parent
LISTS = {"goals", "constraints", "zones"}  # these have no keys to replace
TABLES = {  # and the keys that the function has no use for
    "read_stands": (Input, set()),
    "read_rasters": (Input, set()),
    "simulate": (Simulator, set()),
    "read_schedules": (ScheduleTable, set()),
    "read_yield_curves": (YieldCurves, set()),
    "read_fvs": (Fvs, set()),
    "read_woodstock": (Woodstock, set()),
    "read_problem": (PlanFile, LISTS),
    "plan_region": (PlanFile, LISTS),
    "solve": (Solver, {"warm_start"}),
    "compare": (Solver, {"warm_start", "seed"}),
    "tradeoff": (Solver, {"warm_start"}),
}
METHODS = {
    "Forest": "to_squares to_hexagons to_h3 to_segments",
    "Schedules": "to_frame",
    "Problem": "with_aims",
    "Plan": "plot to_geopackage write",
    "Difference": "headlines sentence to_geopackage",
}
PUBLIC = {name: getattr(fg, name) for name in fg.__all__} | {
    f"{owner}.{name}": getattr(getattr(fg, owner), name)
    for owner, names in METHODS.items()
    for name in names.split()
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_first_releases_example_still_runs():
    plan = runpy.run_path(HERE / "first_python_page.py")["plan"]
    assert plan.treatment_units["area_ha"].min() >= 1 - 1e-6
    assert fg.check("plan.gpkg").ok


def test_the_manuals_examples_run_in_order():
    page = (HERE.parent / "docs/python.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page)), names)
    assert not names["difference"].units.empty


@pytest.mark.parametrize("name", TABLES)
def test_a_signature_has_the_keys_and_defaults_of_its_table(name):
    table, unused = TABLES[name]
    parameters = inspect.signature(PUBLIC[name]).parameters
    assert set(table.model_fields) - set(parameters) == unused
    for key in table.model_fields.keys() - unused:
        field, default = table.model_fields[key], parameters[key].default
        if field.is_required() or isinstance(field.default, dict | list | Table):
            assert default in (None, inspect.Parameter.empty), key
        else:
            assert default == field.default, key


def test_every_parameter_is_named_typed_and_explained():
    for name, thing in PUBLIC.items():
        if inspect.isfunction(thing) or thing is fg.Problem:
            own = inspect.signature(thing).parameters.values()
            own = [p for p in own if p.name != "self" and not p.name.startswith("_")]
            assert all(p.kind is not p.VAR_KEYWORD and p.annotation is not p.empty for p in own)
            keys = {p.name for p in own}
        elif issubclass(thing, Table):
            keys = set(thing.model_fields)
        else:
            continue
        entries = re.findall(r"(?m)^    (\w+(?:,\s+\w+)*): ", inspect.getdoc(thing))
        assert set(re.findall(r"\w+", " ".join(entries))) == keys, name
        assert ">>>" in thing.__doc__, name


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in thing.__doc__])
def test_a_docstrings_example_runs(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_only_the_keys_that_were_given_are_set():
    forest = fg.read_stands(str(fg.sample_path("stands.gpkg")), default_site=4, layer=None)
    assert forest.source.model_fields_set == {"path", "default_site", "layer"}
    origin = fg.simulate(fg.synthetic_forest(2), sawlog_price={"pine": 70}, young_stems=None).origin
    assert origin.model_fields_set == {"sawlog_price"}
    assert origin.sawlog_price.as_tuple() == (70, *Simulator().sawlog_price.as_tuple()[1:])


def test_an_unknown_keyword_gets_the_nearest_known_one():
    with pytest.raises(fg.InputError, match=r"'intrest' .* Did you mean 'interest'"):
        fg.simulate(fg.synthetic_forest(2), intrest=0.02)


def test_a_plan_files_own_names_still_serve_as_keywords():
    tables = {"class": {"old": {"age": {"min": 100}}}, "goal": [], "horizon": {"periods": None}}
    problem = fg.read_problem(fg.sample_path("plan.toml"), **tables)
    assert problem.classes["old"]["age"].min == 100
    assert problem.schedules.horizon.periods == 3
