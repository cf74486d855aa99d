import pytest
from forests import felling_case
from hypothesis import given, settings
from hypothesis import strategies as st

import forestgis as fg
from forestgis.settings.plan_file import load_settings

TEXT = """[input]
path = "mäki/stands.gpkg"

[[goal]]
variable = "harvest"
period = "each"
utility = [[0, 0], [7000, 1]]

[rules]
max_opening_ha = 2.5
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_as_notepad_saves_it(tmp_path, encoding, newline):
    (tmp_path / "p.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    found = load_settings(tmp_path / "p.toml")
    assert found.input.path == tmp_path / "mäki" / "stands.gpkg"
    assert found.rules.max_opening_ha == 2.5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_opening_ha", "max_openning_ha", "Did you mean 'max_opening_ha'"),
        ("[rules]", "[rule]", "Did you mean 'rules'"),
        ("2.5", "2,5", "decimal point"),
        ("2.5", "-1", "greater than 0"),
        ("2.5", "nan", "finite"),
        ('"each"', "“each”", "curly quotes"),
        ('"each"', '"every"', "period number"),
        ("mäki/stands", "data\\new", "forward slashes"),
        ("[7000, 1]", "[0, 1]", "amounts rising"),
        ("utility", "direction = 'max'\nutility", "exactly one of"),
    ],
)
def test_faults_come_with_a_remedy(tmp_path, old, new, message):
    (tmp_path / "p.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(fg.InputError, match=rf"(?s)p\.toml.*{message}"):
        load_settings(tmp_path / "p.toml")


@settings(max_examples=300)
@given(place=st.integers(0, len(TEXT)), cut=st.integers(0, 12), junk=st.text(max_size=3))
def test_damage_never_gives_a_traceback(tmp_path, place, cut, junk):
    (tmp_path / "p.toml").write_text(TEXT[:place] + junk + TEXT[place + cut :], "utf-8")
    try:
        assert load_settings(tmp_path / "p.toml").input.path is not None
    except fg.InputError as error:
        assert "p.toml" in str(error)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"variable": "cut_boarder"}, "Did you mean 'cut_border'"),
        ({"variable": "harvest", "period": 3}, "the horizon has 2"),
        ({"variable": "harvest", "zone": "lake"}, "no zone 'lake'"),
    ],
)
def test_goals_are_checked_against_the_forest(goal, message):
    with pytest.raises(fg.InputError, match=message):
        felling_case(1, 2).problem([fg.Goal(**goal, direction="max")])


def test_own_classes_have_inclusive_limits(tmp_path):
    case = felling_case(1, 3, periods=1, volume=[100, 200, 300])
    classes = {"dense": {"volume": {"min": 200, "max": 300}}}
    goals = [{"variable": name, "direction": "max"} for name in ("dense_area", "dense_border")]
    source = case.write(tmp_path, goal=goals, **{"class": classes})
    assert fg.solve(fg.read_problem(source)).goals["reached"].tolist() == [2, 0.5]
