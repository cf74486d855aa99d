"""Solves one programme in a process of its own, which can be ended when the time is up.

Run as a script with a folder that holds `programme.npz`; it keeps `answer.npz` there up to date.
"""

import os
import sys
import threading
from pathlib import Path
from typing import Any

import highspy
import numpy as np


def _save(folder: Path, **answer: Any) -> None:
    np.savez(folder / "next.npz", **answer)
    (folder / "next.npz").replace(folder / "answer.npz")


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def loaded(data: Any) -> Any:
    """HiGHS with the programme's arrays, as a linear programme."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    programme: Any = highspy.HighsLp()
    programme.num_col_, programme.num_row_ = len(data["cost"]), len(data["row_lower"])
    programme.col_cost_ = -data["cost"]
    programme.col_lower_, programme.col_upper_ = data["lower"], data["upper"]
    programme.row_lower_, programme.row_upper_ = data["row_lower"], data["row_upper"]
    matrix = programme.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = data["start"], data["index"], data["value"]
    highs.passModel(programme)
    return highs


def _prepared(data: Any) -> Any:
    highs = loaded(data)
    highs.setOptionValue("random_seed", int(data["seed"]))
    highs.setOptionValue("time_limit", float(data["seconds"]))
    highs.setOptionValue("mip_rel_gap", float(data["gap"]))
    highs.setOptionValue("mip_max_nodes", int(data["most_nodes"]))
    highs.setOptionValue("mip_abs_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    whole = np.flatnonzero(data["integer"]).astype(np.int32)
    if len(whole):
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    else:
        highs.setOptionValue("solver", "ipm")
    if len(data["guess"]):
        highs.setSolution(
            len(data["guess"]), np.arange(len(data["guess"]), dtype=np.int32), data["guess"]
        )
    return highs


def main(folder: Path) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with np.load(folder / "programme.npz") as data:
        highs, is_mip = _prepared(data), bool(data["integer"].any())
        has_guess = bool(len(data["guess"]))

    def improved(event: Any) -> None:
        found = event.data_out
        # HiGHS completes a guess by solving a smaller programme, whose bound proves nothing here.
        bound = np.inf if has_guess else -found.mip_dual_bound
        _save(folder, status="running", x=np.array(found.mip_solution), bound=bound)

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.run()
    status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    bound = -info.objective_function_value if status == "kOptimal" else np.inf
    _save(
        folder,
        status=status,
        x=np.array(solution.col_value if info.primal_solution_status == 2 else []),
        bound=-info.mip_dual_bound if is_mip else bound,
        duals=np.array(solution.row_dual),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    os._exit(0)
