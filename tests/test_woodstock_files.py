"""Woodstock's files: drawn at random, damaged, and as Windows saves them."""

import numpy as np
import pytest
from woodstock_models import SMALL, Drawn, courses, schedules_of, written

import forestgis as fg
from forestgis import limits


@pytest.mark.parametrize("seed", range(40))
def test_a_drawn_model_gives_what_plain_enumeration_gives(tmp_path, seed):
    drawn = Drawn(seed)
    kinds = {"do0": "final_felling", "do1": "thinning"}
    schedules = schedules_of(written(tmp_path, **drawn.sections()), actions=kinds)
    for unit, (*codes, age) in enumerate(drawn.strata):
        expected = [tuple(np.round([*cut, *left], 6)) for cut, left in drawn.follow(codes, age)]
        assert courses(schedules, unit, "harvest", "volume") == sorted(expected)


def test_a_damaged_word_is_refused_or_questioned_or_changes_nothing(tmp_path):
    random, refused = np.random.default_rng(1), 0
    sound = schedules_of(written(tmp_path))
    junk = [
        "*ZZ",
        "_ZZ",
        "zz",
        "1,5",
        "nan",
        "1e999",
        "(",
        "{",
        "#zz",
        "@",
        "\x1a",
        "1_0",
        "..",
        "",
    ]
    for _ in range(200):
        ending = random.choice([name for name in SMALL if name != "run"])
        lines = [line.split() for line in SMALL[ending].splitlines()]
        line, word = lines[random.integers(len(lines))], random.choice(junk)
        place = random.integers(len(line))
        if not word and line[0] == "saw":  # a shorter row of values is a sound one
            continue
        line[place : place + (not word or random.integers(2))] = [word]
        text = "\n".join(map(" ".join, lines))
        try:
            read = schedules_of(written(tmp_path, **{ending: text}))
        except fg.InputError:
            refused += 1
            continue
        same = all(courses(read, unit) == courses(sound, unit) for unit in (0, 1))
        assert same or set(read.notices) - set(sound.notices), text
    assert refused > 140


def test_damaged_bytes_give_no_other_error(tmp_path):
    random, outcomes = np.random.default_rng(2), set()
    for _ in range(80):
        path = written(tmp_path)
        file = path.with_suffix("." + random.choice([*SMALL, "pri"]))
        data = bytearray(file.read_bytes())
        data[random.integers(len(data))] = random.integers(256)
        file.write_bytes(data[: random.choice([len(data), random.integers(len(data))])])
        try:
            outcomes.add(bool(np.isfinite(schedules_of(path).values["volume"]).all()))
        except fg.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_windows_saves_them_read_the_same(tmp_path, encoding):
    sound = schedules_of(written(tmp_path / "plain"))
    (tmp_path / "Parts").mkdir()
    for file in (tmp_path / "plain").iterdir():
        text = file.read_text().replace("pine", "épinette").replace(" ", " \t").upper()
        text = text.replace("[M.ARE", r"[C:\Models\m.are").replace("[M.", r"[.\parts\m.")
        text = "{ Forêt ;\n modèle }\n" + text.replace("\n", " ; à {voir\n") + "\x1a"
        folder = tmp_path if file.suffix in (".pri", ".are") else tmp_path / "Parts"
        (folder / file.name.upper()).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    read = schedules_of(tmp_path)
    assert [courses(read, unit) for unit in (0, 1)] == [courses(sound, unit) for unit in (0, 1)]


@pytest.mark.parametrize(
    ("ending", "added", "word"),
    [
        ("lan", "FOREACH i IN (1..3)", "FOREACH"),
        ("are", "*INCLUDE more.are", "INCLUDE"),
        ("yld", "*YM ? ?", "YM"),
        ("yld", "mai _MAI(vol)", "_MAI"),
        ("act", "*ACTIONSERIES", "ACTIONSERIES"),
        ("trn", "*TARGET ? ? 0 _REPLACE(_TH1, 2)", "_REPLACE"),
    ],
)
def test_an_unsupported_keyword_is_refused_with_its_file_and_line(tmp_path, ending, added, word):
    line = SMALL[ending].count("\n") + 1
    with pytest.raises(fg.InputError, match=rf"m\.{ending}, line {line}: \*?{word}"):
        schedules_of(written(tmp_path, **{ending: SMALL[ending] + added}))


def test_an_unsupported_yield_can_be_left_out(tmp_path):
    path = written(tmp_path, yld=SMALL["yld"] + "mai _MAI(vol)")
    assert courses(schedules_of(path, yields=["saw"]), 1) == [(0, 0), (0, 250), (250, 0)]


@pytest.mark.parametrize("limit", ["WOODSTOCK_BYTES", "WOODSTOCK_STEPS", "SCHEDULE_VALUES"])
def test_a_model_above_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(fg.InputError, match="the limit is 5"):
        schedules_of(written(tmp_path))
