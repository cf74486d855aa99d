"""What each kind of map shows, and its legend."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from forestgis.arrays import Array
from forestgis.plan.tables import PlanTables
from forestgis.write import looks
from forestgis.write.maps.drawing import dense, draw, frame, path_of, points_per_metre
from forestgis.write.maps.numbers import draw_numbers
from forestgis.write.windows import Windows, windows_on
from forestgis.write.work_looks import WORK_ALPHA, Kind, cutting_kinds, work_looks

START_COLUMNS = {"start_volume": "Volume", "start_age": "Age"}
_MOST_DRAWN_UNITS = 30_000
_IMAGE_PIXELS = 1_300
_UNSEEN = 2e-4  # of a map's width: 0.05 mm on paper
_LEAST_SEEN_POINTS = 3.0
_AGE_STEPS = (20, 40, 60, 80, 120)


def start_caption(plan: PlanTables, column: str) -> str:
    return f"{START_COLUMNS[column]}, {plan.display.unit(looks.field_unit(column))}"


def _prepared_and_tended(plan: PlanTables) -> tuple[float, ...]:
    """The colour where the two fills lie on each other."""
    colour = np.array(to_rgba(looks.FOREST))
    for look in work_looks(plan):
        if look.value in ("soil_preparation", "tending"):
            colour += WORK_ALPHA * (np.array(to_rgba(look.colour)) - colour)
    return tuple(colour)


class Themes:
    """Holds the plan's shapes in metres, so that many maps can share them."""

    def __init__(self, plan: PlanTables) -> None:
        self.plan = plan
        self.outline = plan.plane.to_metres(plan.forest.geometry.to_numpy())
        self.cuts = plan.plane.to_metres(plan.treatment_units.geometry.to_numpy())
        self.patches = plan.plane.to_metres(plan.old_forest_patches.geometry.to_numpy())
        self.units = plan.plane.to_metres(plan.units.geometry.to_numpy())
        self.windows = windows_on(self.outline[0])
        if len(self.units) <= _MOST_DRAWN_UNITS:
            view = (self.windows.parts or [self.windows.whole])[0]
            self.units = shapely.simplify(self.units, _UNSEEN * np.max(view[2:] - view[:2]))
        self.kinds = cutting_kinds(plan)
        self.are_stands = plan.settings["units"]["kind"] in ("stands", "segments")
        self._images: dict[tuple[float, ...], Array] = {}

    @cached_property
    def _outline_path(self) -> Path:
        return path_of(self.outline)

    @cached_property
    def _unit_path(self) -> Path:
        return path_of(self.units)

    @cached_property
    def _unit_side(self) -> float:
        return float(np.sqrt(self.plan.units["area_ha"].median() * 1e4))

    @cached_property
    def _restraints(self) -> tuple[Array, Array]:
        return self.plan.units_that_are("barred"), self.plan.units_that_are("limited")

    def windows_on(self, rows: Any) -> Windows:
        """For a sheet whose subject is these rows of a layer."""
        return windows_on(self.outline[0], self.plan.plane.to_metres(rows.geometry.to_numpy()))

    def treatments(
        self, ax: Axes, bounds: Array, period: int, numbered: bool = True
    ) -> list[Patch]:
        plan, cuts = self.plan, self.plan.treatment_units
        frame(ax, bounds)
        draw(ax, self._outline_path, looks.FOREST)
        restrained = self._fill_restrained(ax)
        self._draw_unit_lines(ax)
        now, legend = (cuts["period"] == period).to_numpy(), []
        for look in looks.treatment_looks(plan):
            own = now & (cuts["treatment"] == look.value).to_numpy(bool)
            if not own.any():
                continue
            self._draw_patches(ax, self.cuts[own], look.colour, looks.LINE)
            kinds = [k for k in self.kinds if k.treatment == look.value and period in k.area_ha]
            for kind in kinds:
                self._hatch(ax, kind, period, own)
            entries = [(kind.label, kind.area_ha[period], kind.hatch) for kind in kinds]
            for label, area, hatch in entries or [(look.label, cuts["area_ha"][own].sum(), "")]:
                style: dict[str, Any] = {"fc": look.colour, "ec": looks.LINE, "hatch": dense(hatch)}
                legend.append(Patch(lw=0.5, label=f"{label}, {plan.display.area(area)}", **style))
        if self.kinds:  # the kind may change from stand to stand within a treatment unit
            self._draw_unit_lines(ax)
        self._draw_outline(ax)
        if numbered:
            draw_numbers(ax, self.cuts[now], cuts["number"].to_numpy()[now])
        legend.append(Patch(fc=looks.FOREST, ec=looks.FAINT_LINE, lw=0.5, label="No cutting"))
        return legend + restrained

    def _hatch(self, ax: Axes, kind: Kind, period: int, of_treatment: Array) -> None:
        """Unit by unit; where those are too many to draw, by each treatment unit's main kind."""
        if not kind.hatch:
            return
        units, cuts = self.plan.units, self.plan.treatment_units
        if len(units) <= _MOST_DRAWN_UNITS:
            own = units[f"cutting_{period}"].isin([kind.value])
            shapes = self.units[own & units[f"treatment_{period}"].isin([kind.treatment])]
        else:
            shapes = self.cuts[of_treatment & cuts["cutting"].isin([kind.value]).to_numpy()]
        draw(ax, path_of(shapes), line=looks.LINE, hatch=dense(kind.hatch))

    def silviculture(self, ax: Axes, bounds: Array, period: int) -> list[Patch]:
        assert self.plan.silviculture is not None
        rows = self.plan.silviculture[self.plan.silviculture["period"] == period]
        shapes, legend = self.plan.plane.to_metres(rows.geometry.to_numpy()), []
        frame(ax, bounds)
        draw(ax, self._outline_path, looks.FOREST)
        self._draw_unit_lines(ax)
        for look in work_looks(self.plan):
            own = rows["work"].isin([look.value]).to_numpy()
            if not own.any():
                continue
            fill, line = ("none", look.colour) if look.hatch else (look.colour, looks.LINE)
            if look.hatch:
                draw(ax, path_of(shapes[own]), line=line, hatch=dense(look.hatch), zorder=1.5)
            # Tending may follow in the period of the regeneration, which must still show.
            self._draw_patches(ax, shapes[own], fill, line, alpha=WORK_ALPHA)
            label = f"{look.label}, {self.plan.display.area(rows['area_ha'][own].sum())}"
            tint = to_rgba(fill, WORK_ALPHA)
            legend.append(Patch(fc=tint, ec=line, lw=0.5, label=label, hatch=dense(look.hatch)))
        self._draw_outline(ax)
        if {"soil_preparation", "tending"} <= set(rows["work"]):
            legend.append(Patch(fc=_prepared_and_tended(self.plan), label="Prepared and tended"))
        # Several kinds of work on the same land share one label.
        same = rows["number"].groupby([*shapely.bounds(shapes).T]).ngroup()
        draw_numbers(ax, shapes, rows["number"].to_numpy(), same.to_numpy())
        return [*legend, Patch(fc=looks.FOREST, ec=looks.FAINT_LINE, lw=0.5, label="No work")]

    def old_forest(self, ax: Axes, bounds: Array, period: int) -> list[Patch]:
        frame(ax, bounds)
        draw(ax, self._outline_path, looks.FOREST)
        self._draw_unit_lines(ax)
        now = (self.plan.old_forest_patches["period"] == period).to_numpy()
        self._draw_patches(ax, self.patches[now], looks.OLD, "none")
        self._draw_outline(ax)
        return [
            Patch(fc=looks.OLD, label=f"Old forest ({looks.old_definition(self.plan)})"),
            Patch(fc=looks.FOREST, ec=looks.FAINT_LINE, lw=0.5, label="Other land"),
        ]

    def start(self, ax: Axes, bounds: Array, column: str) -> list[Patch]:
        frame(ax, bounds)
        values = self.plan.units[column].to_numpy(float)
        values = self.plan.display.value(values, looks.field_unit(column))
        top = max(np.nanpercentile(np.append(values, 0), 97), 6)
        ticks = MaxNLocator(len(looks.RAMP), steps=[1, 2, 2.5, 3, 4, 5, 10]).tick_values(0, top)
        steps = np.array(
            _AGE_STEPS if column == "start_age" else ticks[1:-1][: len(looks.RAMP) - 1]
        )
        colours = list(looks.RAMP[: len(steps) + 1])
        draw(ax, self._outline_path, "white")
        self._fill_units(
            ax, np.where(np.isnan(values), -1, np.searchsorted(steps, values, "right")), colours
        )
        self._draw_unit_lines(ax)
        self._draw_outline(ax)
        labels = [f"{low:,g}–{high:,g}" for low, high in zip([0, *steps], steps, strict=False)]
        return [
            Patch(fc=colour, ec=looks.FAINT_LINE, lw=0.5, label=label)
            for colour, label in zip(colours, [*labels, f"{steps[-1]:,g} or more"], strict=True)
        ]

    def overview(self, ax: Axes, bounds: Array) -> None:
        frame(ax, bounds)
        draw(ax, self._outline_path, looks.LINE, looks.LINE, 0.8)

    def _fill_restrained(self, ax: Axes) -> list[Patch]:
        barred, limited = self._restraints
        colours = [looks.NOT_CUTTABLE, looks.LIMITED]
        self._fill_units(ax, np.select([barred, limited], [0, 1], -1), colours)
        area = self.plan.units["area_ha"]
        return [
            Patch(fc=colour, label=f"{label}, {self.plan.display.area(area[units].sum())}")
            for units, colour, label in zip(
                (barred, limited), colours, ("May not be cut", "Cutting limited"), strict=True
            )
            if units.any()
        ]

    def _draw_outline(self, ax: Axes) -> None:
        draw(ax, self._outline_path, line=looks.LINE, width=self._line_width(ax, 0.6))

    def _line_width(self, ax: Axes, widest: float) -> float:
        """Thinner where units are small on the page, or the lines would hide the colours."""
        return float(np.clip(0.15 * self._unit_side * points_per_metre(ax), 0.05, widest))

    def _draw_unit_lines(self, ax: Axes) -> None:
        if self.are_stands and len(self.units) <= _MOST_DRAWN_UNITS:
            draw(ax, self._unit_path, line=looks.FAINT_LINE, width=self._line_width(ax, 0.6) / 2)

    def _draw_patches(
        self, ax: Axes, shapes: Array, colour: str, line: str, alpha: float | None = None
    ) -> None:
        draw(ax, path_of(shapes), colour, line, self._line_width(ax, 0.45), alpha=alpha)
        forest_side = np.sqrt(shapely.area(self.outline[0])) * points_per_metre(ax)
        if forest_side < 10 * _LEAST_SEEN_POINTS:  # a scattered estate in one view
            x, y = shapely.get_coordinates(shapely.point_on_surface(shapes)).T
            ax.scatter(x, y, s=25, c=colour, edgecolors=looks.LINE, linewidths=0.4, zorder=3)

    def _fill_units(self, ax: Axes, classes: Array, colours: list[str]) -> None:
        """Units of class -1 are left as they are."""
        if (classes >= 0).sum() <= _MOST_DRAWN_UNITS:
            for number, colour in enumerate(colours):
                draw(ax, path_of(self.units[classes == number]), colour, colour, 0.1)
            return
        extent = (*ax.get_xlim(), *ax.get_ylim())
        palette = (255 * to_rgba_array([*colours, "none"])).astype(np.uint8)
        pixels = palette[classes].take(self._nearest_units(extent), axis=0)
        image = ax.imshow(pixels, extent=extent, origin="lower", interpolation="none", zorder=1)
        image.set_clip_path(self._outline_path, ax.transData)

    def _nearest_units(self, extent: tuple[float, ...]) -> Array:
        """Of each pixel: the unit whose centre is in it, or in the nearest pixel that has one."""
        from scipy.ndimage import distance_transform_edt

        if extent not in self._images:
            boxes = shapely.bounds(self.units)
            low, size = np.array(extent[::2]), np.subtract(extent[1::2], extent[::2])
            places = ((boxes[:, :2] + boxes[:, 2:]) / 2 - low) / size
            seen = np.flatnonzero(((places >= 0) & (places < 1)).all(axis=1))
            column, row = (places[seen] * _IMAGE_PIXELS).astype(int).T
            units = np.full((_IMAGE_PIXELS, _IMAGE_PIXELS), -1, np.int32)
            units[row, column] = seen
            nearest = distance_transform_edt(
                units < 0, size[::-1], return_distances=False, return_indices=True
            )
            self._images[extent] = units[tuple(nearest)]
        return self._images[extent]
