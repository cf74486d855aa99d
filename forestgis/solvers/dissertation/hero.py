"""Hero (section 2.3.2): try every schedule of every unit in turn, until none improves."""

from forestgis.solvers.dissertation.starts import first_search
from forestgis.solvers.run import Run


def search(run: Run) -> None:
    repeats = run.parameters.repeats
    for repeat in range(repeats):
        climber = first_search(run, use_warm_start=repeat == 0)
        while not run.must_stop() and climber.sweep(pairs=run.pairs):
            run.keep(climber)
            run.report(repeat / repeats)
        if run.must_stop():
            return
