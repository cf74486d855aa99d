import pandas as pd
import pyogrio
import pytest
from forests import squares, stands, write_plan_file

import forestgis as fg

SHAPES = stands(squares(1, 3), standid=[1, 2, 3])
REGISTER = pd.DataFrame(
    {"StandID": [3, 1, 2], "age": [90, 70, 80], "volume": [230.5, 210, 220], "site": 3}
).assign(species="pine", restriction=["Y", "N", "N"], plot=["007", "008", "009"])


def read(tmp_path, register, shapes=SHAPES, **options):
    register.to_csv(tmp_path / "r.csv", index=False)
    return fg.read_stands(shapes, join=tmp_path / "r.csv", **options)


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx", "r.parquet", "r.dbf", "r.gpkg"])
def test_a_register_is_joined_from_any_kind_of_table(tmp_path, said, name):
    path = tmp_path / name
    save = {
        ".csv": lambda: REGISTER.to_csv(path, sep=";", decimal=",", index=False),
        ".xlsx": lambda: REGISTER.to_excel(path, index=False),
        ".parquet": lambda: REGISTER.to_parquet(path),
    }
    save.get(path.suffix, lambda: pyogrio.write_dataframe(REGISTER, path))()
    forest = fg.read_stands(SHAPES, join=path)
    assert forest.inventory["volume"].tolist() == [210, 220, 230.5]
    assert forest.inventory["cuttable"].tolist() == [True, True, False]
    assert forest.units[["age", "plot"]].iloc[0].tolist() == [70, "008"]
    assert "WARNING" not in said.text
    assert SHAPES.columns.tolist() == ["standid", "geometry"]


def test_a_stand_without_a_row_is_named_and_not_cut(tmp_path, said):
    register = REGISTER.assign(StandID=[3, 1, 44])
    assert read(tmp_path, register).inventory["cuttable"].tolist() == [True, False, False]
    assert "no row for 1 stand, so its columns are empty for them: 2." in said.text
    assert "for no stand of GeoDataFrame: 44." in said.text
    forest = read(tmp_path, register, cut_unlisted=True)
    assert forest.inventory["cuttable"].tolist() == [True, True, False]


def test_different_rows_for_one_stand_are_named(tmp_path):
    with pytest.raises(fg.InputError, match="several different rows for 1"):
        read(tmp_path, REGISTER.assign(StandID=[3, 1, 1]))
    assert len(read(tmp_path, pd.concat([REGISTER, REGISTER]))) == 3


def test_text_keys_are_not_matched_as_numbers(tmp_path):
    shapes = SHAPES.assign(standid=["12.1", "12.10", "01"])
    forest = read(tmp_path, REGISTER.assign(StandID=["12.10", "12.1", "1"]), shapes)
    assert forest.inventory["age"].fillna(0).tolist() == [70, 90, 0]


def test_keys_of_other_names_and_of_several_columns(tmp_path):
    register = REGISTER.rename(columns={"StandID": "nr"})
    with pytest.raises(fg.InputError, match="join_on"):
        read(tmp_path, register)
    for options in ({"join_on": {"standid": "nr"}}, {"join_on": "nr", "id": "standid"}):
        assert read(tmp_path, register, **options).inventory["age"].tolist() == [70, 80, 90]
    shapes = SHAPES.assign(estate=["A", "A", "B"], standid=[1, 2, 1])
    register = REGISTER.assign(estate=["B", "A", "A"], StandID=[1, 1, 2])
    forest = read(tmp_path, register, shapes, id=["estate", "standid"])
    assert forest.inventory["age"].tolist() == [70, 80, 90]


def test_a_column_that_both_have_is_asked_for(tmp_path):
    shapes = SHAPES.assign(age=5, restriction=[1, 0, 0])
    with pytest.raises(fg.InputError, match="age, age_joined could each be the age"):
        read(tmp_path, REGISTER, shapes)
    forest = read(tmp_path, REGISTER, shapes, columns={"age": "age_joined"})
    assert forest.inventory["age"].tolist() == [70, 80, 90]
    assert forest.inventory["cuttable"].tolist() == [False, True, False]


def test_one_total_is_not_given_to_two_shapes(tmp_path):
    with pytest.raises(fg.InputError, match="several shapes for 1"):
        read(
            tmp_path,
            REGISTER,
            SHAPES.assign(standid=[1, 1, 2]),
            id="fid",
            join_on="standid",
            totals=True,
        )


def test_the_register_is_an_input_like_any_other(cli, tmp_path):
    (tmp_path / "data").mkdir()
    SHAPES.to_file("data/s.gpkg")
    REGISTER.to_csv("data/r.csv", index=False)
    write_plan_file(tmp_path / "data/p.toml", input={"path": "s.gpkg", "join": "r.csv"})
    before = (tmp_path / "data/r.csv").read_bytes()
    cli("simulate", "data/p.toml", "-o", "data/r.csv", "--overwrite", status=2)
    assert (tmp_path / "data/r.csv").read_bytes() == before
    cli("plan", "data/p.toml", "-o", "p.gpkg", "--no-maps")
    assert fg.read_plan("p.gpkg").units["cuttable"].tolist() == [True, True, False]
    REGISTER.assign(plot="1").to_csv("data/r.csv", index=False)
    assert "r.csv changed" in cli("check", "p.gpkg").err


def test_ids_with_points_do_not_decide_the_decimal_mark(tmp_path):
    (tmp_path / "r.csv").write_text("standid;age;volume\n12.1;70;210,5\n12.10;80;220,25\n")
    shapes = stands(squares(1, 2), standid=["12.10", "12.1"])
    forest = fg.read_stands(shapes, join=tmp_path / "r.csv")
    assert forest.inventory["volume"].tolist() == [220.25, 210.5]
