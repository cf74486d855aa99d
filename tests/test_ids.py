import numpy as np
import pandas as pd
import pytest
from forests import felling_table, mature, squares, stands

import forestgis as fg
from forestgis.read.ids import positions_in, tidy_ids

TWO = squares(1, 2)


@pytest.mark.parametrize(
    ("known", "wanted", "positions"),
    [
        (["12.1", "x"], ["12.10", "12.1"], [-1, 0]),
        (["1", "2"], ["01", "1", "2.0"], [-1, 0, -1]),
        (["01", "1"], ["1", "01"], [1, 0]),
        ([11, 12], ["12.0", "011", "13"], [1, 0, -1]),
        ([11, 12], ["11", "11.0", "12,0"], [0, 0, 1]),
        ([1, 2], ["01", "1"], [-1, 0]),
        ([1, 2], ["01", "001"], [-1, -1]),
        (tidy_ids([12.1, 13.0]), ["12,1", "13", "13.0"], [0, 1, 1]),
        (tidy_ids([12.1, 13.0]), ["12.1", "12.10"], [0, -1]),
        (["007", "8"], [7.0, 8.0, np.nan], [0, 1, -1]),
        (["01", "001"], [1], [-1]),
        ([1, "Park"], ["1.0", "Park"], [0, 1]),
        ([2**60, 2**60 + 1], [str(2**60 + 1)], [1]),
        (["ma\u0308ki"], ["mäki"], [0]),
    ],
)
def test_text_is_never_matched_as_a_number_against_text(known, wanted, positions):
    assert positions_in(known, wanted).tolist() == positions


@pytest.mark.parametrize("ids", [["12.1", "12.10"], ["01", "1"]])
def test_stands_whose_text_ids_have_one_value_stay_apart(ids):
    forest = fg.read_stands(stands(TWO, id=ids))
    table = fg.read_schedules(forest, felling_table(ids[::-1], volume=[120, 110])).to_frame()
    assert table.groupby("unit_id")["volume"].max().to_dict() == {ids[0]: 110, ids[1]: 120}
    with pytest.raises(fg.InputError, match=ids[1]):
        fg.read_schedules(forest, felling_table(ids[:1]))


@pytest.mark.parametrize("name", ["kuvio", "standnumber", "STAND", "standnumbe", "Stand No"])
def test_stand_numbers_are_recognised(name):
    forest = fg.read_stands(stands(TWO, **{name: [17, 4]}))
    assert (forest.ids.tolist(), forest.has_row_numbers) == ([17, 4], False)


def test_a_table_that_goes_by_row_numbers_still_fits_stands_with_numbers():
    forest = fg.read_stands(stands(TWO, kuvio=[17, 4]))
    table = fg.read_schedules(forest, felling_table([1, 2], volume=[120, 110])).to_frame()
    assert table.groupby("unit_id")["volume"].max().to_dict() == {17: 120, 4: 110}


def test_an_extension_tells_stands_of_one_number_apart():
    forest = fg.read_stands(stands(TWO, kuvio=[7, 7], alanumero=[None, 1]))
    assert forest.ids.tolist() == ["7", "7_1"]


@pytest.mark.parametrize("values", [[0, 0], [None, None], ["", " "], [np.nan, 0]])
def test_a_useless_guess_is_dropped_with_a_note(said, values):
    forest = fg.read_stands(stands(TWO, Id=values))
    assert (forest.ids.tolist(), forest.has_row_numbers) == ([1, 2], True)
    assert "'Id' is empty or the same in most rows" in said.text
    assert fg.read_stands(stands(TWO, Id=values, kuvio=[8, 9])).ids.tolist() == [8, 9]
    with pytest.raises(fg.InputError, match="id column 'Id'"):
        fg.read_stands(stands(TWO, Id=values), id="Id")


def test_kml_is_read_whatever_its_id_field_holds(tmp_path):
    mature(TWO).to_crs(4326).to_file(tmp_path / "s.kml", driver="KML")
    assert len(set(fg.read_stands(tmp_path / "s.kml").ids)) == 2


def test_stand_numbers_that_repeat_over_estates(tmp_path):
    path = tmp_path / "s.gpkg"
    mature(squares(1, 3), estate=["A", "A", "B"], standid=[1, 2, 1]).to_file(path)
    with pytest.raises(fg.InputError, match=r'repeats 1.*id = \["estate", "standid"\].*id = "fid"'):
        fg.read_stands(path)
    assert fg.read_stands(path, id=["estate", "standid"]).ids.tolist() == ["A_1", "A_2", "B_1"]
    assert fg.read_stands(path, id="fid").ids.tolist() == [1, 2, 3]


def test_fid_is_the_layers_own_and_not_the_row(tmp_path):
    mature(TWO, fid=[5, 9]).to_file(tmp_path / "s.gpkg")
    assert fg.read_stands(tmp_path / "s.gpkg", id="fid").ids.tolist() == [5, 9]


def test_a_frame_may_have_its_ids_in_its_index():
    frame = mature(TWO).set_index(pd.Index([5, 9], name="number"))
    assert fg.read_stands(frame, id="number").ids.tolist() == [5, 9]
