"""Map sheets for printing, and the single map of `plan.plot()`."""

import math
import string
import textwrap
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.image import imsave
from matplotlib.patches import Patch, Rectangle
from matplotlib.transforms import Bbox

from forestgis import progress
from forestgis.arrays import Array
from forestgis.errors import InputError, counted, listed
from forestgis.plan.tables import PlanTables
from forestgis.write import looks, years
from forestgis.write.maps.drawing import HALO, draw_north_arrow, draw_scale_bar
from forestgis.write.maps.themes import START_COLUMNS, Themes, start_caption
from forestgis.write.windows import Windows
from forestgis.write.work_looks import work_periods

Painter = Callable[[Axes, Array], list[Patch]]
# Without this, a name holding $ would be typeset as a formula.
PLAIN_TEXT: Any = {"text.parse_math": False, "text.usetex": False}
_STYLE = PLAIN_TEXT | {"hatch.linewidth": 0.35}
_A4 = (8.27, 11.69)
_DPI = 150
_MOST_OLD_PANELS = 6


def plot(plan: PlanTables, theme: str, period: int | None, ax: Axes | None) -> Axes:
    themes = Themes(plan)
    if theme == "treatments":
        period = _checked(1 if period is None else period, list(plan.periods), theme)
        title, paint = (
            f"Treatments: {years.period_label(plan, period)}",
            partial(themes.treatments, period=period),
        )
    elif theme == "silviculture":
        periods = [] if plan.silviculture is None else list(plan.periods)
        period = _checked(1 if period is None else period, periods, theme)
        title, paint = (
            f"Silviculture: {years.period_label(plan, period)}",
            partial(themes.silviculture, period=period),
        )
    elif theme == "old_forest":
        period = _checked(
            plan.periods[-1] if period is None else period, looks.old_periods(plan), theme
        )
        title, paint = (
            f"Old forest: {_old_caption(plan, period)}",
            partial(themes.old_forest, period=period),
        )
    elif theme == "start" and (column := next((c for c in START_COLUMNS if c in plan.units), None)):
        title, paint = (
            f"The forest today: {start_caption(plan, column)}",
            partial(themes.start, column=column),
        )
    else:
        raise InputError(
            f"This plan has no map '{theme}'. Use treatments, silviculture, old_forest or, "
            "if ages are known, start."
        )
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(8, 8))[1]
    with mpl.rc_context(_STYLE):
        legend = paint(ax, themes.windows.whole)
        ax.set_title(title, size=10)
        ax.legend(
            handles=legend,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=2,
            frameon=False,
            fontsize=8,
        )
        draw_scale_bar(ax, plan.display)
        draw_north_arrow(ax, plan.plane)
    return ax


def _checked(period: int, periods: list[int], theme: str) -> int:
    if period not in periods:
        raise InputError(
            f"There is no map of {theme} for period {period}. Periods: {listed(periods) or 'none'}."
        )
    return period


def write_maps(plan: PlanTables, folder: Path, share: slice = slice(None)) -> None:
    """`share` picks the sheets of one among several processes."""
    folder.mkdir(exist_ok=True)
    themes = Themes(plan)
    sheets: dict[str, tuple[str, dict[str, Painter]]] = {}
    subjects: dict[str, pd.DataFrame] = {}
    for period in plan.periods:
        heading = f"Treatments: {years.period_label(plan, period)}"
        sheets[f"treatments_{period}"] = (
            heading,
            {_cut_caption(plan, period): partial(themes.treatments, period=period)},
        )
        subjects[f"treatments_{period}"] = _of_period(plan.treatment_units, period)
    for period in work_periods(plan):
        subjects[f"silviculture_{period}"] = _of_period(plan.silviculture, period)
        sheets[f"silviculture_{period}"] = (
            f"Silviculture: {years.period_label(plan, period)}",
            {_work_caption(plan, period): partial(themes.silviculture, period=period)},
        )
    if periods := looks.old_periods(plan):
        shown = np.unique(
            np.linspace(periods[0], periods[-1], _MOST_OLD_PANELS).round().astype(int)
        )
        panels: dict[str, Painter] = {
            _old_caption(plan, p): partial(themes.old_forest, period=p) for p in shown
        }
        sheets["old_forest"] = "Old forest over time", panels
        subjects["old_forest"] = plan.old_forest_patches
    if columns := [name for name in START_COLUMNS if name in plan.units]:
        sheets["start"] = (
            "The forest today",
            {start_caption(plan, c): partial(themes.start, column=c) for c in columns},
        )
    for done, (name, (heading, panels)) in enumerate(list(sheets.items())[share]):
        progress.report("Drawing maps", done / len(sheets))
        with mpl.rc_context(_STYLE | {"pdf.compression": 1}):
            windows = themes.windows_on(subjects[name]) if name in subjects else themes.windows
            sheet = _sheet(themes, windows, heading, panels, own_legends=name == "start")
            _save(sheet, folder / name)


def _of_period(rows: Any, period: int) -> pd.DataFrame:
    return rows[rows["period"] == period]


def _save(sheet: Figure, path: Path) -> None:
    """The PNG is packed on another thread while the PDF is drawn."""
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as pool:
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # shown as a box on the map
        canvas = FigureCanvasAgg(sheet)
        canvas.draw()
        pixels = np.array(canvas.buffer_rgba())
        quickly = {"compress_level": 3}
        packing = pool.submit(
            imsave, path.with_suffix(".png"), pixels, dpi=_DPI, pil_kwargs=quickly
        )
        sheet.savefig(path.with_suffix(".pdf"), dpi=2 * _DPI)
        packing.result()


def _cut_caption(plan: PlanTables, period: int) -> str:
    row = plan.summary.iloc[period - 1]
    harvest = f", {plan.display.amount(row['harvest'], 'm³')}" if "harvest" in row else ""
    if not row["treatment_units"]:
        return "Nothing is cut in this period."
    count = counted(int(row["treatment_units"]), "treatment unit")
    area = plan.display.area(row["cut_ha"])
    return f"{count}, {area}{harvest}. Numbers refer to the work list."


def _work_caption(plan: PlanTables, period: int) -> str:
    assert plan.silviculture is not None
    costs = plan.silviculture["cost"][plan.silviculture["period"] == period]
    money = plan.display.money(costs.sum())
    return f"The work costs {money}. Numbers refer to the work list's sheet Silviculture."


def _old_caption(plan: PlanTables, period: int) -> str:
    patches = plan.old_forest_patches["area_ha"][plan.old_forest_patches["period"] == period]
    when = f"After {plan.summary['end_year'][period - 1]:g} years" if period else "Today"
    if years.has_calendar(plan):
        when = years.end_of(plan, period).capitalize() if period else years.period_label(plan, 0)
    return (
        f"{when}, {plan.display.area(patches.sum())} in {len(patches):,} "
        f"patch{'' if len(patches) == 1 else 'es'}"
    )


def page_layout(bounds: Array, panels: int) -> tuple[tuple[float, float], int, int]:
    """The page, rows and columns that give the largest scale."""
    width, height = bounds[2:] - bounds[:2]
    options = [
        (page, math.ceil(panels / c), c) for page in (_A4[::-1], _A4) for c in range(1, panels + 1)
    ]
    return max(
        options, key=lambda o: min(0.92 * o[0][0] / o[2] / width, (o[0][1] - 2) / o[1] / height)
    )


def _sheet(
    themes: Themes, windows: Windows, heading: str, panels: dict[str, Painter], own_legends: bool
) -> Figure:
    plan = themes.plan
    extent = np.array([0, 0, *windows.grid[::-1]]) if windows.parts else windows.whole
    page, rows, columns = page_layout(extent, len(panels))
    sheet, inch = Figure(page, dpi=_DPI), 1 / page[1]
    title = textwrap.shorten(plan.run["title"], 100, placeholder=" …")
    sheet.text(0.04, 1 - 0.42 * inch, title, size=10, color="#555555")
    sheet.text(0.04, 1 - 0.72 * inch, heading, size=16, weight="bold")
    sheet.text(
        0.96,
        0.22 * inch,
        f"{plan.forest.crs.name} · forestgis · {plan.run['created'][:10]}",
        size=7,
        ha="right",
        color="#555555",
    )
    cells = sheet.add_gridspec(
        rows,
        columns,
        left=0.04,
        right=0.96,
        bottom=0.95 * inch,
        top=1 - 1.1 * inch,
        wspace=0.18 if windows.parts else 0.04,
        hspace=0.22 if own_legends or windows.parts else 0.1,
    )
    for place, (caption, paint) in enumerate(panels.items()):
        axes, legend = _panel(sheet, cells[place], themes, windows, paint)
        left, bottom, right, top = Bbox.union([ax.get_position() for ax in axes]).extents
        sheet.text(left, top + 0.07 * inch, caption, size=9.5)
        if own_legends or place == 0:
            anchor = (
                ((left + right) / 2, bottom)
                if own_legends or len(panels) == 1
                else (0.5, 0.9 * inch)
            )
            count = 3 if own_legends or 4 <= len(legend) <= 9 else 4
            sheet.legend(
                handles=legend,
                loc="upper center",
                bbox_to_anchor=anchor,
                ncols=count,
                frameon=False,
                fontsize=9,
            )
    return sheet


def _panel(
    sheet: Figure, cell: SubplotSpec, themes: Themes, windows: Windows, paint: Painter
) -> tuple[list[Axes], list[Patch]]:
    if not windows.parts:
        axes = [sheet.add_subplot(cell)]
        legend = paint(axes[0], windows.whole)
        draw_scale_bar(axes[0], themes.plan.display)
    else:
        widths = (1, 2) if len(windows.parts) == 1 else None
        cells = cell.subgridspec(*windows.grid, wspace=0.04, hspace=0.04, width_ratios=widths)
        axes = [sheet.add_subplot(cells[n]) for n in range(len(windows.parts) + 1)]
        centre, span = (
            windows.whole.reshape(2, 2).mean(axis=0),
            np.ptp(windows.whole.reshape(2, 2), axis=0).max(),
        )
        themes.overview(axes[0], np.concatenate([centre - 0.55 * span, centre + 0.55 * span]))
        for letter, ax, bounds in zip(
            string.ascii_uppercase, axes[1:], windows.parts, strict=False
        ):
            legend = paint(ax, bounds)
            ax.text(
                0.03,
                0.97,
                letter,
                transform=ax.transAxes,
                va="top",
                weight="bold",
                size=9,
                path_effects=HALO,
            )
            box = Rectangle(tuple(bounds[:2]), *(bounds[2:] - bounds[:2]), fill=False, lw=0.5)
            axes[0].add_patch(box)
            axes[0].annotate(letter, tuple(bounds[2:]), (1, 1), textcoords="offset points", size=7)
        draw_scale_bar(axes[0], themes.plan.display)
        draw_scale_bar(axes[1], themes.plan.display)
    draw_north_arrow(axes[-1], themes.plan.plane)
    return axes, legend
