"""What a log is told of a run's progress."""

from forestgis import progress
from forestgis.cli import terminal


def told(capsys, monkeypatch, seconds_a_step):
    now = [0.0]
    monkeypatch.setattr(terminal.time, "monotonic", lambda: now[0])
    with terminal.talking():
        for stage in ("Reading", "Optimising"):
            for step in range(101):
                progress.report(stage, step / 100)
                now[0] += seconds_a_step * (stage == "Optimising")
    return capsys.readouterr().err.splitlines()


def test_a_log_gets_a_line_for_a_quick_search_and_a_few_for_a_long_one(capsys, monkeypatch):
    assert told(capsys, monkeypatch, 0.01) == ["Optimising..."]
    later = [f"Optimising: {n} % after {3 * n} s" for n in (25, 50, 75, 100)]
    assert told(capsys, monkeypatch, 3) == ["Optimising...", *later]


def test_a_program_can_ask_for_every_stage(capsys, monkeypatch):
    monkeypatch.setenv("FORESTGIS_PROGRESS", "1")
    assert told(capsys, monkeypatch, 0) == ["Reading: 0 %", "Optimising: 0 %"]
