"""What a notebook shows."""

import base64
import io
import re

import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import to_hex
from matplotlib.image import imread

import forestgis as fg
from forestgis.errors import figure
from forestgis.views import small_map

MARKUP = "<script>x</script>"


def test_a_forest_and_a_plan_show_their_totals_and_a_map(sample_problem, sample_plan):
    forest, plan = sample_problem.forest._repr_html_(), sample_plan._repr_html_()
    assert "143 units" in forest and "<img" in forest and "<img" in plan
    for harvest in sample_plan.summary["harvest"]:
        assert f"<td>{figure(harvest)}</td>" in plan
    assert "max_opening_ha" in sample_problem._repr_html_()


def test_units_without_geometry_are_shown_and_users_text_stays_text():
    forest = fg.read_stands(pd.DataFrame({"unit_id": [MARKUP], "area_ha": [2.0]}))
    rows = pd.DataFrame({"unit_id": MARKUP, "schedule": [0, 1], "period": 1, "harvest": [0, 90]})
    rows = rows.assign(treatment=["none", "final_felling"])
    schedules = fg.read_schedules(forest, rows, fg.Horizon(periods=1))
    zone = fg.Zone(name=MARKUP, column="unit_id", values=[MARKUP])
    goals = [fg.Goal(variable="harvest", direction="max")]
    problem = fg.Problem(forest, schedules, goals, zones=[zone])
    plan = fg.solve(problem)
    check = fg.Check([fg.Breach("zone", None, [MARKUP], MARKUP)], None)
    named = pd.DataFrame({"district": [MARKUP]})
    region = fg.RegionPlan(1, 1, 0, "harvest", 0, 0, MARKUP, plan.goals, named, {}, [], {})
    for shown in (schedules, problem, check, region):
        assert "&lt;script&gt;" in shown._repr_html_() and MARKUP not in shown._repr_html_()
    assert "<img" not in forest._repr_html_() + plan._repr_html_()
    assert "<td>180</td>" in plan._repr_html_()


def test_a_map_of_very_many_units_is_small_and_true_to_their_areas():
    row, column = np.divmod(np.arange(500 * 500), 500)
    shapes = shapely.box(column, row, column + 1, row + 1)
    html = small_map(shapes, (row < 125).astype(int), {"north": "#0000ff", "south": "#ff0000"}, "")
    pixels = imread(io.BytesIO(base64.b64decode(re.search('base64,([^"]+)', html)[1])))
    colours = pd.Series([to_hex(pixel) for pixel in pixels[:, 100]])
    assert len(html) < 20_000
    assert 2.8 < (colours == "#0000ff").sum() / (colours == "#ff0000").sum() < 3.2
    assert colours.eq("#0000ff").idxmax() < colours.eq("#ff0000").idxmax()
