"""What the compiled search works on."""

from typing import NamedTuple

import numpy as np

from forestgis.arrays import Array

# Where a quantity stands on its score. Most moves stay on the same straight stretch.
RUNNING_TOTAL = np.dtype(
    [
        ("amount", "f8"),
        ("change", "f8"),  # by the move that was scored last
        ("low", "f8"),
        ("high", "f8"),
        ("slope", "f8"),
        ("stretch", "i8"),
        ("is_additive", "i8"),
        ("bend_below", "f8"),  # how much the slope falls at each end, if additive
        ("bend_above", "f8"),
    ]
)
LINK = np.dtype([("unit", "i8"), ("share", "f8")])


class ModelArrays(NamedTuple):
    """The model, shared by all searches."""

    starts: Array
    values: Array
    masks: Array
    first_link: Array
    links: Array
    pair_terms: Array
    class_bytes: Array  # byte × schedule, with a bit for each class-period
    border_factors: Array  # quantity × class-period


class Tangent(NamedTuple):
    """The objective's slopes where it stands, arranged for a quick estimate of a move's gain."""

    slopes: Array
    border_weights: Array
    byte_weights: Array  # byte × 256: the summed weights of the class-periods in it
    chosen_bytes: Array  # byte × unit


class Patches(NamedTuple):
    """The part of the model that looks beyond a unit's neighbours, with scratch space."""

    area: Array
    patch_terms: Array
    patch_factors: Array
    core_terms: Array
    first_piece: Array  # of each unit, in `pieces`
    pieces: Array
    first_unit: Array  # of each piece, in `piece_units`
    piece_units: Array
    piece_area: Array
    first_opening_link: Array
    opening_links: Array
    opening_area: Array
    first_footprint: Array  # of each unit, in `footprints`
    footprints: Array
    first_member: Array  # of each footprint, in `members`
    members: Array
    marks: Array  # (visited, seed) × unit; the spare last column holds the latest stamp
    queue: Array


class State(NamedTuple):
    """One search's plan and objective."""

    choice: Array
    member: Array  # the masks of the chosen schedules
    running_totals: Array
    objective: Array  # quantity × point × (amount, score, slope onwards); the ends are far away
    random: Array
    move: Array  # (unit, new schedule) × the units of the move being tried
    tangent: Tangent
    cursor: (
        Array  # a walk's place, the one-unit moves before a wider one, and the units it owes for
    )
