"""The pictures of `compare` and `tradeoff`."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from forestgis.arrays import Array
from forestgis.display import Display
from forestgis.plan.tables import PlanTables
from forestgis.problem.aims import Aim
from forestgis.problem.variables import is_money
from forestgis.write import looks
from forestgis.write.maps.drawing import draw_scale_bar
from forestgis.write.maps.sheets import PLAIN_TEXT
from forestgis.write.maps.themes import Themes
from forestgis.write.wording import plain_name

_COLOURS = ("#000000", "#E69F00", "#56B4E9", "#009E73", "#0072B2", "#D55E00", "#CC79A7", "#999999")
_LEAST_GAP = 1e-3  # per cent


def plot_traces(traces: Mapping[str, list[Array]], bound: float, path: Path) -> None:
    with mpl.rc_context(PLAIN_TEXT):
        sheet = Figure((11, 4.8), layout="constrained")
        left, right = sheet.subplots(1, 2, sharex=True)
        styles = cycle([(c, dash) for dash in ("-", "--", ":") for c in _COLOURS])
        legend = []
        for (label, runs), (colour, dash) in zip(traces.items(), styles, strict=False):
            legend.append(Line2D([], [], color=colour, ls=dash, label=label))
            for seconds, utility, _ in (run.T for run in runs):
                gap = np.maximum(100 * (bound - utility) / (abs(bound) or 1), _LEAST_GAP)
                for ax, values in ((left, utility), (right, gap)):
                    ax.plot(
                        seconds,
                        values,
                        dash,
                        c=colour,
                        lw=1,
                        drawstyle="steps-post",
                        marker="o",
                        ms=3,
                        markevery=[-1],
                    )
        left.axhline(bound, c="#555555", lw=0.8, ls="-.")
        left.set(
            xscale="log",
            xlabel="Seconds",
            ylabel="Best utility so far",
            title="Utility, and the proven bound",
        )
        right.set(yscale="log", xlabel="Seconds", ylabel="Gap to the bound, %", title="Gap")
        for axis in (left.xaxis, right.yaxis):  # the usual labels of a log axis are formulas
            axis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        sheet.legend(handles=legend, loc="outside right center", frameon=False)
        sheet.savefig(path, dpi=130)


def _axis_label(aim: Aim, shown: Display) -> str:
    unit = shown.currency if is_money(aim.total.variable) else shown.unit(aim.unit)
    name = plain_name(aim.total.variable) + (f" in {aim.total.zone}" if aim.total.zone else "")
    name += "" if aim.period == "all" else f" in period {aim.period}"
    return f"{name}, {unit}" if unit else name


def _amount(aim: Aim, value: float, shown: Display) -> str:
    if is_money(aim.total.variable):
        return shown.money(value)
    return shown.amount(value, aim.unit) if shown.converts(aim.unit) else aim.amount(value)


def plot_tradeoff(
    curve: pd.DataFrame, plans: Sequence[PlanTables], x: Aim, y: Aim, path: Path
) -> None:
    columns, shown = min(len(plans), 5), plans[0].display
    rows = math.ceil(len(plans) / columns) if plans[0].has_shapes else 0
    with mpl.rc_context(PLAIN_TEXT):
        sheet = Figure((13, 4.6 + 2.9 * rows))
        cells = sheet.add_gridspec(
            rows + 1,
            columns,
            height_ratios=[1.4, *[1] * rows],
            left=0.09,
            right=0.98,
            top=0.95,
            bottom=0.06 if rows else 0.12,
            wspace=0.05,
            hspace=0.3,
        )
        ax = sheet.add_subplot(cells[0, :])
        across, up = shown.value(curve.iloc[:, 1], x.unit), shown.value(curve.iloc[:, 2], y.unit)
        ax.plot(across, up, "o-", c=looks.OLD)
        for number, place in enumerate(zip(across, up, strict=True), 1):
            ax.annotate(str(number), place, (5, 5), textcoords="offset points")
        ax.set(
            xlabel=_axis_label(x, shown),
            ylabel=_axis_label(y, shown),
            title="Each point is a plan" + ", with its map below" * bool(rows),
        )
        ax.grid(color="#E5E5E5")
        ax.margins(y=0.12)
        for axis, values in ((ax.xaxis, across), (ax.yaxis, up)):
            if np.ptp(values) > 20:
                axis.set_major_formatter("{x:,.0f}")
        if not rows:  # units with no geometry have no maps
            sheet.savefig(path, dpi=120)
            return
        of_old = any(aim.total.variable.startswith("old_") for aim in (x, y))
        entries = {}
        for number, plan in enumerate(plans):
            ax, themes = sheet.add_subplot(cells[columns + number]), Themes(plan)
            bounds = themes.windows.whole
            if of_old:
                legend = themes.old_forest(ax, bounds, plan.periods[-1])
            else:
                legend = themes.treatments(ax, bounds, 1, numbered=False)
            for entry in legend:  # the hectares differ from plan to plan
                label = str(entry.get_label())
                entries[label if of_old else label.rsplit(", ", 1)[0]] = entry
            amounts = (_amount(aim, curve.iloc[number, n], shown) for n, aim in ((1, x), (2, y)))
            ax.set_title(f"{number + 1}: " + "\n".join(amounts), size=10)
            draw_scale_bar(ax, shown)
        labels = list(entries)
        labels[0] = f"{labels[0]} at the end" if of_old else f"Period 1: {labels[0]}"
        sheet.legend(entries.values(), labels, loc="lower center", ncols=5, frameon=False)
        sheet.savefig(path, dpi=120)
