"""The records that the compiled simulator works on."""

from typing import Any

import numpy as np

Record = Any  # one element of an array with one of the types below

COHORTS = 10
BREAST_HEIGHT = 1.3
BASAL_AREA = np.pi / 40000  # m² of a stem, per cm² of diameter
TABLE_STEP = 0.5  # cm and m between the entries of the tree table
MASS, SAWLOG_SHARE, PULPWOOD_SHARE = 0, 1, 2

_BY_SPECIES = (3,)
STAND = np.dtype(
    [
        # Cohorts of each species, thinnest first.
        ("d", "f8", (3, COHORTS)),
        ("h", "f8", (3, COHORTS)),
        ("n", "f8", (3, COHORTS)),
        ("top", "f8", _BY_SPECIES),  # dominant height
        ("age", "f8", _BY_SPECIES),
        ("seedlings", "f8", _BY_SPECIES),  # stems of a species that has no cohorts yet
        ("grown", "i8", _BY_SPECIES),  # 1 for a species that has cohorts
        ("mean_age", "f8"),
        ("thinned", "i8"),
        ("year", "f8"),
        # Since the period began.
        ("cash", "f8"),
        ("npv", "f8"),
        ("harvest", "f8"),
        ("sawlog", "f8"),
        ("pulpwood", "f8"),
        # As last measured.
        ("volume", "f8"),
        ("broadleaf_volume", "f8"),
        ("mass", "f8"),
    ],
    align=True,
)
# What depends on the site alone, worked out once.
SITE = np.dtype(
    [
        ("kind", "i8", _BY_SPECIES),  # the row of each species in the four-row tables
        ("increment", "f8", _BY_SPECIES),
        ("survival", "f8", _BY_SPECIES),
        ("space", "f8", _BY_SPECIES),
        ("guide", "f8", _BY_SPECIES),
        ("thinning", "f8", (3, 2, 6)),
        ("felling", "f8", (3, 2)),
        ("planted", "i8"),
    ],
    align=True,
)
# One unit's inventory; NaN where not measured.
INVENTORY = np.dtype(
    [
        (name, "f8", _BY_SPECIES)
        for name in ("share", "age", "volume", "basal_area", "diameter", "height", "stems")
    ]
    + [("mean_age", "f8"), ("site", "i8"), ("cuttable", "i8"), ("bare", "i8")],
    align=True,
)
# The keys of [simulator].
SETTINGS = np.dtype(
    [
        (name, "f8", (3,))
        for name in (
            "sawlog_price",
            "pulpwood_price",
            "sawlog_price_factor",
            "pulpwood_price_factor",
            "sawlog_defects",
            "young_stems",
            "young_diameter_per_height",
            "diameter_factor",
            "diameter_exponent",
        )
    ]
    + [
        (name, "f8")
        for name in (
            "interest",
            "soil_preparation_cost",
            "planting_cost",
            "tending_cost",
            "tending_age",
            "carbon_share",
            "own_basal_area_share",
            "density_limit",
            "established_height",
            "young_diameter_ratio",
            "dominant_height_excess",
            "max_thinning_share",
            "thinning_from_below",
            "first_thinning_height",
        )
    ],
    align=True,
)
OUTPUTS = (
    "harvest",
    "sawlog",
    "pulpwood",
    "net_income",
    "npv",
    "growth",
    "volume",
    "carbon",
    "age",
    "broadleaf_volume",
)
