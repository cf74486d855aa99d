"""Every setting, table, flag and command that a message names exists."""

from pathlib import Path
from typing import get_args

import pytest
from forests import mature, squares
from remedies import faults_in, texts_in

import forestgis as fg
from forestgis.result import Theme
from forestgis.settings.sources import ScheduleTable

PACKAGE = Path(fg.__file__).parent


@pytest.fixture(scope="module")
def other_names(sample_plan, sample_problem):
    """What else a message may name: variables, and the columns and layers of a real plan."""
    names = {*get_args(Theme), *vars(sample_plan), *sample_problem.schedules.values}
    names |= {aim.total.variable for aim in sample_problem.aims} | {"old_area", "cut_edge"}
    names |= {"gdal_edit"}  # one of GDAL's programs
    names |= {"edge_breaches", "edge_strips", *sample_plan.treatment_units}
    names |= {*get_args(ScheduleTable.model_fields["stocks"].annotation)}
    return names | {*sample_plan.units, *sample_problem.schedules.treatment_names}


def faults_of(source, other_names=()):
    return [
        (line, fault) for line, text in texts_in(source) for fault in faults_in(text, other_names)
    ]


def test_whatever_a_message_names_exists(other_names):
    sources = {file: file.read_text("utf-8") for file in PACKAGE.rglob("*.py")}
    assert sum("under [" in text for code in sources.values() for _, text in texts_in(code)) > 30
    faults = [
        f"{file.relative_to(PACKAGE)}:{line}: {fault}"
        for file, source in sources.items()
        for line, fault in faults_of(source, other_names)
    ]
    assert faults == []


def test_so_do_the_switches_that_are_filled_in_at_run_time(said, other_names):
    fg.read_stands(mature(squares(1, 3), restriction=[1, 0, 0], land_class=[1, 2, 1]))
    assert all(f"{key} = true" in said.text for key in ("cut_restricted", "cut_unproductive"))
    assert [fault for text in said.messages for fault in faults_in(text, other_names)] == []


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        ('"Add --force to go on."', "no flag --force"),
        ('''f"{path} is odd. Run 'forestgis repair'."''', "no command repair"),
        ('''"Run 'forestgis check --seed 1'."''', "check has no --seed"),
        ('"Change it under [reader]."', "no table [reader]"),
        ('"Change it under [input.names]."', "no table [input.names]"),
        ('"Raise max_clearing_ha."', "no setting max_clearing_ha"),
        ('f"Set thousands = {mark!r}."', "no setting thousands"),
        ('"Set max_opening_ha = 5 " "under [input]."', "no max_opening_ha under [input]"),
        ('"Under [units], give buffer = 20."', "no buffer under [units]"),
        ('"Set seed under [horizon]."', "no seed under [horizon]"),
        (r'"As in\n  [input.columns]\n  girth = 1"', "no girth under [input.columns]"),
    ],
)
def test_a_made_up_name_is_caught(message, fault):
    assert faults_of(f"raise InputError({message})") == [(1, fault)]


def test_true_remedies_pass():
    message = "Add --crs, or set cut_restricted = true under [input]. Give [[zone]] a buffer = 20."
    assert faults_of(f"warn({message!r})") == []
