"""Forwarding distance and what it costs."""

import numpy as np
import pytest
import shapely
from forests import mature, squares, stands

import forestgis as fg
from forestgis.schedules.finnish.forwarding import forwarder_hours, with_forwarding
from forestgis.schedules.table import Schedules
from forestgis.settings.simulator import Simulator
from forestgis.units.roads import road_distances

ROAD = shapely.LineString([(-950, -500), (-950, 20), (-950, 500)])
# By hand: 0.0334 min a metre for a load, in paid hours at 75 €, for 1,300 m in place of 200 m.
A_LOAD = 0.0334 * 1100 * 1.084 * 1.224 / 60 * 75


def write_roads(folder, *shapes, crs=3067):
    stands(shapes).to_crs(crs).to_file(folder / "roads.gpkg")
    return folder / "roads.gpkg"


def charged(roads, ending=5000.0, **columns):
    """Changes to one stand's schedules: rest, thinning, final felling and selection."""
    forest = fg.read_stands(mature(squares(1, 1), **columns))
    wood = np.array([[0, 0], [50, 0], [0, 200], [70, 0.0]])
    volume = np.array([[300, 300], [0, 0], [0, 0], [0, 0.0]])
    npv = 40 * wood * 1.03 ** -np.array([5, 15]) + (volume > 0) * [0, ending]
    values = {"sawlog": 0.6 * wood, "pulpwood": 0.4 * wood, "harvest": 1.1 * wood, "volume": volume}
    values |= {"net_income": 40 * wood, "npv": npv}
    treatment = np.array([[0, 0], [1, 0], [0, 2], [3, 0]])
    before = Schedules(
        forest.ids, fg.Horizon(periods=2), np.array([0, 4]), np.arange(4), treatment, values
    )
    after = with_forwarding(forest, before, Simulator(roads=roads))
    return [values[name] - after.values[name] for name in ("net_income", "npv")]


@pytest.mark.parametrize(
    ("removal", "final_felling", "an_hour"),
    [(45, False, 11.3), (70, False, 11.9), (85, False, 12.2), (250, True, 15.5)],
)
def test_the_forwarders_output_matches_the_check_values(removal, final_felling, an_hour):
    assert 1 / forwarder_hours(removal, 200, final_felling) == pytest.approx(an_hour, abs=0.05)


@pytest.mark.parametrize("crs", [3067, 4326])
def test_distances_to_lines_landings_and_areas(tmp_path, crs):
    forest = fg.read_stands(mature(squares(1, 3, 1000)))
    line, landings = [(0, 0), (0, 900)], shapely.multipoints([(1530, 540), (9000, 0)])
    area = shapely.box(2400, 0, 2600, 900)
    path = write_roads(tmp_path, shapely.LineString(line), landings, area, None, crs=crs)
    assert road_distances(forest, path, None, None) == pytest.approx([500, 50, 0], abs=0.01)


def test_only_the_difference_from_the_usual_distance_is_charged(tmp_path, said):
    income, npv = charged(write_roads(tmp_path, ROAD))
    cost = A_LOAD * np.array([[0, 0], [50 / 11, 0], [0, 200 / 14], [70 / 11, 0]])
    assert income == pytest.approx(cost)
    assert npv[1:] == pytest.approx(cost[1:] * 1.03 ** -np.array([5, 15]))
    assert npv[0] == pytest.approx([0, A_LOAD * 300 / 14 * 1.03**-20])
    assert "1,300 m on average" in said.text


def test_a_near_road_raises_the_income(tmp_path):
    income, _ = charged(write_roads(tmp_path, shapely.Point(50, 50)))
    assert income[2, 1] == pytest.approx(-A_LOAD * 200 / 1100 * 200 / 14)


def test_standing_trees_lose_no_more_than_their_worth_and_nothing_if_barred(tmp_path):
    roads = write_roads(tmp_path, ROAD)
    assert charged(roads, ending=100)[1][0, 1] == pytest.approx(100)
    assert charged(roads, restriction=1)[1][0, 1] == 0


def test_roads_in_the_wrong_place_are_questioned(tmp_path, said):
    charged(write_roads(tmp_path, shapely.Point(50, 30_050)))
    assert "no road within 3 km of 1 unit (ids 1; up to 30.0 km)" in said.text
    with pytest.raises(fg.InputError, match=r"300 km from the forest.*roads_crs"):
        charged(write_roads(tmp_path, shapely.Point(50, 300_050)))


def test_errors_name_the_settings_of_the_roads(tmp_path):
    frame = mature(squares(1, 1))
    path = write_roads(tmp_path, ROAD)
    stands([ROAD]).to_file(path, layer="ditches")
    with pytest.raises(fg.InputError, match="roads_layer"):
        road_distances(fg.read_stands(frame), path, None, None)
    table = fg.read_stands(frame.drop(columns="geometry").assign(area_ha=1.0))
    with pytest.raises(fg.InputError, match="Remove roads"):
        road_distances(table, path, "roads", None)


def test_the_simulator_charges_a_distant_road(tmp_path):
    forest = fg.read_stands(mature(squares(1, 1)))
    plain = fg.simulate(forest).to_frame()
    far = fg.simulate(forest, roads=write_roads(tmp_path, ROAD)).to_frame()
    load = np.where(plain["treatment"] == "final_felling", 14, 11)
    cost = (plain["sawlog"] + plain["pulpwood"]) * A_LOAD / load
    assert cost.max() > 500
    assert np.allclose(plain["net_income"] - far["net_income"], cost, atol=0.01)
