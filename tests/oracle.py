"""Independent answers: every plan of a tiny forest, and rules checked by dissolving polygons.

Nothing here uses forestgis.
"""

import numpy as np
import shapely


class Enumeration:
    """Arrays have a row for each possible plan."""

    def __init__(self, case):
        self.ids, shapes = case.frame["id"].to_numpy(), case.frame.geometry.to_numpy()
        self.hectares = shapely.area(shapes) / 1e4
        self.i, self.j = np.triu_indices(len(shapes), 1)
        outline = shapely.boundary(shapes)
        self.length = shapely.length(shapely.intersection(outline[self.i], outline[self.j]))
        self.table = case.table.set_index(["unit_id", "schedule", "period"]).sort_index()
        self.periods = case.table["period"].max()
        self.counts = case.table.groupby("unit_id")["schedule"].nunique()[self.ids].to_numpy()
        self.plans = np.indices(self.counts).reshape(len(shapes), -1).T

    def column(self, name):
        """Plan × unit × period."""
        own = [self.table.loc[i, name].to_numpy().reshape(-1, self.periods) for i in self.ids]
        return np.stack([rows[self.plans[:, n]] for n, rows in enumerate(own)], axis=1)

    def series(self, variable):
        """Plan × period."""
        if variable in self.table:
            return np.einsum("nup,u->np", self.column(variable), self.hectares)
        name, measure = variable.rsplit("_", 1)
        treatment = self.column("treatment")
        special = {"cut": treatment != "none", "old": self.column("age") >= 80}
        member = special.get(name, treatment == name)
        if measure == "area":
            return np.einsum("nup,u->np", member, self.hectares)
        one, other = member[:, self.i], member[:, self.j]
        pairs = one & other if measure == "border" else one ^ other
        return np.einsum("nbp,b->np", pairs, self.length / self.length.sum())

    def amounts(self, aim):
        series = self.series(aim.variable)
        if aim.period == "all":
            is_share = aim.variable.endswith(("_border", "_edge"))
            return series.sum(axis=1, keepdims=True) / (self.periods if is_share else 1)
        if aim.period == "each":
            return series
        return series[:, [-1 if aim.period == "last" else aim.period - 1]]

    def utilities(self, goals):
        scores = [
            goal.weight * np.mean([_scored(goal, a) for a in self.amounts(goal).T], axis=0)
            for goal in goals
        ]
        return np.sum(scores, axis=0) / sum(goal.weight for goal in goals)

    def feasible(self, constraints):
        met = np.ones(len(self.plans), bool)
        for limit in constraints:
            low = -np.inf if limit.min is None else limit.min
            high = np.inf if limit.max is None else limit.max
            amounts, series = self.amounts(limit), self.series(limit.variable)
            met &= ((amounts >= low) & (amounts <= high)).all(axis=1)
            if limit.even_flow is not None:
                met &= (np.abs(np.diff(series)) <= limit.even_flow * series[:, :-1]).all(axis=1)
        return met

    def row_of(self, plan):
        chosen = plan.units.set_index("unit_id")["schedule"][self.ids].to_numpy()
        return np.ravel_multi_index(chosen, self.counts)


def _scored(goal, amounts):
    least, most = amounts.min(), amounts.max()
    if goal.utility is not None:
        return np.interp(amounts, *zip(*goal.utility, strict=True))
    if goal.target is not None:
        room = np.where(amounts < goal.target, goal.target - least, most - goal.target)
        return 1 - np.abs(amounts - goal.target) / room
    if most == least:
        return np.ones(len(amounts))
    return (amounts - least if goal.direction == "max" else most - amounts) / (most - least)


def dissolve(shapes):
    """The joined pieces. Units that touch only at a corner stay apart."""
    pieces = shapely.get_parts(shapely.union_all(np.asarray(shapes), grid_size=1e-4))
    return pieces[shapely.area(pieces) > 0.1]


def treatment_areas(shapes, treatments):
    """The hectares of every treatment unit. `treatments` is unit × period."""
    groups = [column == name for column in treatments.T for name in set(column) - {"none"}]
    return np.array([piece.area / 1e4 for group in groups for piece in dissolve(shapes[group])])


def openings(shapes, treatments, ages, green_up, period_length=10, distance=0):
    """(hectares, units) of every opening that holds a planned felling."""
    found, inner = [], shapely.point_on_surface(shapes)
    for period in range(treatments.shape[1]):
        recent = [p for p in range(period) if (period - p) * period_length < green_up]
        felled = (treatments[:, [*recent, period]] == "final_felling").any(axis=1)
        young = ages + (period + 0.5) * period_length < green_up
        pieces = dissolve(shapes[felled | young])
        if distance:
            pieces = dissolve(shapely.buffer(pieces, distance / 2 - 0.002, quad_segs=64))
        for piece in pieces:
            inside = shapely.contains(piece, inner) & (felled | young)
            hectares = shapely.area(shapes[inside]).sum() / 1e4
            found += [(hectares, inside.sum())] * bool((inside & felled).any())
    return np.array(found).reshape(-1, 2)


def _swept(cells, radius, reach):
    """The cells that a circle reaches while it stays inside them."""
    centres = shapely.buffer(dissolve(cells), -radius)
    return shapely.intersects(shapely.union_all(shapely.buffer(centres, reach)), cells)


def narrow_cells(shapes, treatments, width):
    """Unit × period: cut cells that no circle inside their treatment unit reaches, though one
    inside the forest does. The circles have 2 % of play."""
    narrow = np.zeros(treatments.shape, bool)
    for period, column in enumerate(treatments.T):
        for name in set(column) - {"none"}:
            cut = column == name
            narrow[cut, period] = ~_swept(shapes[cut], 0.49 * width, 0.5 * width)
    return narrow & _swept(shapes, 0.4999 * width, 0.49 * width)[:, None]


def keeps_rules(shapes, treatments, ages, rules):
    """The shapes are taken to be cells if `rules` has a min_width."""
    distance = rules.opening_distance or 0
    open_now = openings(shapes, treatments, ages, rules.green_up_years, distance=distance)
    is_excused = (open_now[:, 1] == 1) & (rules.oversize == "alone")
    smallest = treatment_areas(shapes, treatments).min(initial=np.inf)
    return (
        open_now[~is_excused, 0].max(initial=0) <= (rules.max_opening_ha or np.inf) + 1e-4
        and not (rules.no_adjacent_fellings and (open_now[:, 1] > 1).any())
        and smallest >= (rules.min_treatment_unit_ha or 0) - 1e-4
        and not (rules.min_width and narrow_cells(shapes, treatments, rules.min_width).any())
    )


def treatments_in(units):
    return units.filter(regex=r"^treatment_\d+$").to_numpy(dtype=str)
