import datetime

import geopandas as gpd
import numpy as np
import pytest
import shapely
from forests import mature, squares, stands

import forestgis as fg
from forestgis.read.codes import BIRCH, PINE, SPRUCE, species_group

TWO = squares(1, 2)


def inventory(options=None, **columns):
    count = len(next(iter(columns.values())))
    return fg.read_stands(stands(squares(1, count), **columns), **(options or {})).inventory


def test_totals_are_those_of_the_whole_stand_though_a_boundary_cuts_it(tmp_path):
    stands([shapely.box(0, 0, 100, 200)]).to_file(tmp_path / "b.gpkg")
    frame = mature([shapely.box(0, 0, 200, 200)], volume=800)
    forest = fg.read_stands(frame, totals=True, boundary=tmp_path / "b.gpkg")
    assert (forest.area_ha[0], forest.inventory["volume"][0]) == pytest.approx((2, 200))
    assert forest.to_squares().parents.unclipped_area_ha == pytest.approx([4])


@pytest.mark.parametrize("whole", [100, 10, 1])
def test_species_that_add_up_to_a_whole_are_shares(said, whole):
    shares = {"pine": [0.7, 0, 0], "spruce": [0.2, 1, 0], "birch": [0.1, None, 0]}
    columns = {name: np.array(values, float) * whole for name, values in shares.items()}
    found = inventory(**columns, volume=[300, 200, 0])
    by_species = found[["volume_pine", "volume_spruce", "volume_birch"]].to_numpy()
    assert by_species[:2] == pytest.approx(np.array([[210, 60, 30], [0, 200, 0]]))
    assert "read as shares" in said.text


def test_shares_without_a_volume_are_never_taken_for_one(said):
    shares = {"pine": [70, 0], "spruce": [30, 100], "birch": [0, 0]}
    trees = {"basal_area": 30, "diameter": 26, "height": 22, "age": 80, "site": 3}
    forest = fg.read_stands(stands(TWO, **shares, **trees))
    assert forest.inventory["basal_area_pine"].tolist() == [21, 0]
    assert (fg.simulate(forest).today["volume"] > 250).all()
    volumes = {f"volume_{name}": name for name in shares}
    assert inventory({"columns": volumes}, **shares)["volume"].tolist() == [100, 100]
    assert "write share_ in place of volume_" in said.text


def test_volumes_by_species_stay_volumes(said):
    assert inventory(pine=[120, 10], spruce=[30, 40])["volume"].tolist() == [150, 50]
    assert "WARNING" not in said.text


@pytest.mark.parametrize("name", ["vol_ha", "volume_per_ha", "volume_per", "Volume (m³/ha)"])
def test_names_of_volume_per_hectare(name):
    assert inventory(**{name: [210]})["volume"].tolist() == [210]


def test_a_volume_per_hectare_wins_over_a_bare_one(said):
    assert inventory(volume=[840], vol_ha=[210])["volume"].tolist() == [210]
    assert "and not volume" in said.text


def test_us_units_are_questioned_and_can_be_converted(said):
    trees = {"basal_area": [140], "diameter": [20], "height": [70]}
    scale = {"basal_area": 0.2296, "diameter": 2.54, "height": 0.3048}
    found = inventory({"scale": scale}, **trees)
    assert found[list(trees)].iloc[0].tolist() == pytest.approx([32.1, 50.8, 21.3], abs=0.05)
    assert "WARNING" not in said.text
    inventory(**trees)
    assert all(f"{name} = {factor}" in said.text for name, factor in scale.items())


def test_age_999_is_missing(said):
    assert np.isnan(inventory(age=[999, 80])["age"]).tolist() == [True, False]
    assert "999 in 'age' was read as missing" in said.text
    assert inventory({"values": {"age": {999: 200}}}, age=[999, 80])["age"].tolist() == [200, 80]


@pytest.mark.parametrize(
    ("column", "attribute", "values"),
    [
        ("SITE_CLASS", "site", [14, 17]),
        ("site", "site", [3.5, 17]),
        ("land_class", "land_class", [11, 20]),
        ("subgroup", "soil_group", [10, 60]),
        ("species", "species", [202, 122]),
        ("treslag", "species", [2, 1]),
    ],
)
def test_a_code_outside_the_finnish_list_is_questioned(column, attribute, values):
    with pytest.raises(fg.InputError, match=rf"(?s)'{values[1]}'.*\[input.values.{attribute}\]"):
        inventory(**{column: values})
    ours = {attribute: dict.fromkeys(values, 1)}
    found = inventory({"values": ours}, **{column: values})
    assert found[attribute].tolist() == [1, 1]
    assert found["cuttable"].all()
    assert attribute not in inventory({"columns": {attribute: ""}}, **{column: values})


@pytest.mark.parametrize(
    ("group", "names"),
    [
        (PINE, "furu, Kiefer, tall, Pinus sylvestris L., Scots pine, Lärche, lärk, MÄNTY"),
        (SPRUCE, "Gran, Fichte, Sitka spruce, Picea abies, Douglas-fir, Weißtanne"),
        (BIRCH, "oak, Tammi, lauv, KS, bjørk, Björk, Buche, Quercus robur, ek, løv, haapa"),
    ],
)
def test_common_names_of_species(group, names):
    assert set(species_group(inventory(species=names.split(", "))["species"])) == {group}


def test_other_species_are_mapped_in_any_letter_case(said):
    names = ["PLI", "sx", "pine and spruce"]
    with pytest.raises(fg.InputError, match="'PLI', 'sx', 'pine and spruce'"):
        inventory(species=names)
    ours = {"pli": "pine", "SX": 2, "pine and spruce": "", "AT": "aspen"}
    found = inventory({"values": {"species": ours}}, species=names)
    assert found["species"].tolist() == pytest.approx([1, 2, np.nan], nan_ok=True)
    assert "never holds AT" in said.text


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"specis": {"a": 1}}, "Did you mean 'species'"),
        ({"restriction": {"a": 1}}, 'restriction = "…" under'),
        ({"a": "pine"}, r"a table for each attribute"),
    ],
)
def test_values_that_would_not_be_used_are_refused(values, message):
    with pytest.raises(fg.InputError, match=message):
        inventory({"values": values}, age=[50])


@pytest.mark.filterwarnings("ignore")
def test_a_name_that_a_shapefile_cut_like_another_is_asked_for(tmp_path, said):
    stands(TWO, volume_pine_1=[10, 20], volume_pine_2=[110, 120]).to_file(tmp_path / "s.shp")
    first, second = gpd.read_file(tmp_path / "s.shp").columns[:2]
    with pytest.raises(fg.InputError, match=f"{first}, {second}"):
        fg.read_stands(tmp_path / "s.shp", columns={"volume_pine": "volume_pine_2"})
    forest = fg.read_stands(tmp_path / "s.shp", columns={"volume_pine": second})
    assert forest.inventory["volume_pine"].tolist() == [110, 120]
    fg.read_stands(tmp_path / "s.shp")
    assert f"and not {second}" in said.text


def test_a_comma_that_could_be_either_is_settled_as_the_message_says():
    with pytest.raises(fg.InputError, match=r'decimal = "\." or ","'):
        inventory(stems=["1,250", "900"])
    assert inventory({"decimal": "."}, stems=["1,250", "900"])["stems"].tolist() == [1250, 900]
    assert inventory({"decimal": ","}, height=["1,250", "9"])["height"].tolist() == [1.25, 9]


def test_the_year_of_origin_gives_the_age(said):
    found = inventory({"inventory_year": 2020}, year_of_origin=[1950, 2020, 0])
    assert found["age"].tolist() == pytest.approx([70, 0, np.nan], nan_ok=True)
    assert "to the year 2020" in said.text
    forest = fg.read_stands(stands(TWO, age=[1950, 1960]), columns={"origin_year": "age"})
    assert forest.source.inventory_year == datetime.date.today().year
    assert forest.inventory["age"][0] == forest.source.inventory_year - 1950


def test_a_date_of_planting_gives_the_age():
    options = {"inventory_year": 2020, "columns": {"origin_year": "planted"}}
    assert inventory(options, planted=[datetime.date(1990, 5, 1), None])["age"][0] == 30


@pytest.mark.parametrize("year", [65, 2030])
def test_an_impossible_year_of_origin_is_refused(year):
    with pytest.raises(fg.InputError, match=f"holds {year}"):
        inventory({"inventory_year": 2020}, perustamisvuosi=[1950, year])


@pytest.mark.parametrize(
    "shares",
    [
        {"pine": [70, 60], "spruce": [20, 0], "birch": [5, 10], "other": [5, 30]},
        {"pine": [70, 60], "spruce": [20, 0], "alder": [10, 40]},
        {"tall": [7, 6], "gran": [2, 0], "löv": [1, 4]},
    ],
)
def test_other_trees_count_among_the_shares(shares):
    found = inventory(**shares, volume=[200, 200])
    assert found["volume_pine"].tolist() == pytest.approx([140, 120])
    assert found["volume_birch"].tolist() == pytest.approx([20, 80])
    assert "age" not in found


def test_a_volume_that_leaves_a_species_out_is_questioned(said):
    assert inventory(pine=[120, 10], aspen=[30, 40])["volume"].tolist() == [120, 10]
    assert "without aspen" in said.text


def test_a_mapped_number_has_a_decimal_point_whatever_the_data_has():
    found = inventory({"values": {"height": {"low": 0.5}}}, height=["low", "12,5"])
    assert found["height"].tolist() == [0.5, 12.5]


def test_settings_and_codes_that_do_nothing_are_pointed_out(said):
    found = inventory({"scale": {"height": 0.1, "site": 2}}, site=[3, 4], land_class=[0, 1])
    assert found["site"].tolist() == [3, 4]
    assert "height was not used" in said.text
    assert "0 in 'land_class' is no land class" in said.text


def test_a_boundary_with_several_layers_names_its_own_setting(tmp_path):
    for layer in ("old", "new"):
        stands(TWO[:1]).to_file(tmp_path / "b.gpkg", layer=layer)
    with pytest.raises(fg.InputError, match="boundary_layer"):
        fg.read_stands(mature(TWO), boundary=tmp_path / "b.gpkg")
    assert len(fg.read_stands(mature(TWO), boundary=tmp_path / "b.gpkg", boundary_layer="new")) == 1
