"""The records that the compiled simulator works on."""

from typing import Any

import numpy as np

Record = Any  # one element of an array with one of the types below

COHORTS = 10  # that a stratum is formed as
MOST_COHORTS = 72
BREAST_HEIGHT = 1.3
BASAL_AREA = np.pi / 40000  # m² of a stem, per cm² of diameter
TABLE_STEP = 0.5  # cm and m between the entries of the tree table
FORM, STEM_DENSITY, MASS, SAWLOG_SHARE, PULPWOOD_SHARE = range(5)
MAIN, UNDERSTOREY, OVERSTOREY, RETAINED = range(4)
STRATA = 6  # the main storey's pine, spruce and birch, then one for each other storey
POOLS = 5
# In the order of CUTTINGS in the schedule table.
(
    NO_CUTTING,
    FIRST_THINNING,
    FROM_BELOW,
    FROM_ABOVE,
    OVERSTOREY_REMOVAL,
    CLEAR_FELLING,
    SEED_TREE_FELLING,
    SELECTION_CUTTING,
) = range(8)

_BY_SPECIES, _BY_COHORT = (3,), (MOST_COHORTS,)
STAND = np.dtype(
    [
        # The cohorts of all species and storeys, thinnest first.
        ("count", "i8"),
        ("d", "f8", _BY_COHORT),
        ("h", "f8", _BY_COHORT),
        ("n", "f8", _BY_COHORT),
        ("v", "f8", _BY_COHORT),  # m³ a stem
        ("stem_density", "f8", _BY_COHORT),  # kg/m³
        ("space", "f8", _BY_COHORT),  # the share of a hectare that a tree needs
        ("scale", "f8", _BY_COHORT),  # of the height curve
        ("born", "f8", _BY_COHORT),  # on the scale of `year`
        ("increment", "f8", _BY_COHORT),  # of the step in hand, before the cohorts are sorted
        ("marked", "f8", _BY_COHORT),  # stems to be cut
        ("species", "i1", _BY_COHORT),
        ("storey", "i1", _BY_COHORT),
        # The main storey.
        ("top", "f8", _BY_SPECIES),  # dominant height
        ("age", "f8", _BY_SPECIES),  # below 0 while natural seedlings are awaited
        ("seedlings", "f8", _BY_SPECIES),  # stems of a species that has no cohorts yet
        ("grown", "i8", _BY_SPECIES),  # 1 for a species that has cohorts
        ("mean_age", "f8"),
        ("thinned", "i8"),
        ("thinned_from_above", "i8"),
        ("counted", "i8"),  # 1 while the stems are those of the inventory
        ("worked", "i8"),  # 1 where planting and tending are done
        ("tending_year", "f8"),  # of a young stand that is too dense today; 0 for none
        ("uneven", "i8"),  # 1 from the first selection cutting on
        ("selection_year", "f8"),
        ("selection_scale", "f8", _BY_SPECIES),
        ("year", "f8"),
        ("dead_volume", "f8", (3, POOLS)),
        ("dead_mass", "f8", (3, POOLS)),
        ("tally", "f8", (3, 3)),  # scratch, by species
        # Since the period began.
        ("cash", "f8"),
        ("npv", "f8"),
        ("harvest", "f8"),
        ("sawlog", "f8"),
        ("pulpwood", "f8"),
        ("work_cost", "f8"),
        ("soil_preparations", "i8"),
        ("plantings", "i8"),
        ("tendings", "i8"),
        # As last measured.
        ("volume", "f8"),
        ("broadleaf_volume", "f8"),
        ("dead_wood", "f8"),
        ("carbon", "f8"),
    ],
    align=True,
)
# What depends on the site alone, worked out once.
SITE = np.dtype(
    [
        ("kind", "i8", _BY_SPECIES),  # the row of each species in the four-row tables
        ("increment", "f8", _BY_SPECIES),
        ("survival", "f8", _BY_SPECIES),
        ("longevity", "f8", _BY_SPECIES),
        ("ingrowth", "f8", _BY_SPECIES),
        ("space", "f8", _BY_SPECIES),
        ("guide", "f8", _BY_SPECIES),
        ("tallest", "f8", _BY_SPECIES),  # the asymptote of the height curve under selection
        ("thinning", "f8", (3, 2, 6)),
        ("felling", "f8", (3, 2)),
        ("lawful_thinning", "f8", (2, 5)),  # conifers, broadleaves: stems, then basal areas
        ("lawful_selection", "f8"),
        ("defects", "f8", _BY_SPECIES),
        ("planted", "i8"),
        ("seed_trees", "i8"),  # 0 unsuited, 1 an alternative, 2 the usual way
        ("suits_selection", "i8"),
    ],
    align=True,
)
# One unit's inventory, by stratum; NaN where not measured.
INVENTORY = np.dtype(
    [
        (name, "f4", (STRATA,))
        for name in ("share", "age", "volume", "basal_area", "diameter", "height", "stems")
    ]
    + [("mean_age", "f4"), ("dead_wood", "f4"), ("site", "i4"), ("species", "i1", (STRATA,))]
    + [(name, "i1") for name in ("cuttable", "worked", "bare", "selection")]
    + [("unused", "i2")],  # so that no byte is padding, and records can be compared as bytes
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
            "young_stems",
            "young_diameter_per_height",
            "diameter_factor",
            "diameter_exponent",
            "first_thinning_stems",
            "first_thinning_leaves",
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
            "tending_threshold",
            "tending_delay",
            "tended_stems",
            "fixed_tending_share",
            "tended_birch_share",
            "untended_stems",
            "carbon_share",
            "own_basal_area_share",
            "density_limit",
            "old_density",
            "stagnation",
            "ageing_from",
            "ageing_until",
            "death_from_age",
            "established_height",
            "young_diameter_ratio",
            "dominant_height_excess",
            "max_thinning_share",
            "least_thinning",
            "early_thinning",
            "thinning_from_below",
            "thinning_from_above",
            "first_thinning_from",
            "first_thinning_height",
            "defects_by_age",
            "defects_from_age",
            "most_defects",
            "retention_trees",
            "retention_diameter",
            "seed_trees",
            "regeneration_delay",
            "overstorey_removal_age",
            "selection_margin",
            "least_selection",
            "max_selection_share",
            "selection_cycle",
            "ingrowth_age",
        )
    ],
    align=True,
)
AMOUNTS = (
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
    "dead_wood",
    "silviculture_cost",
)
COUNTS = ("soil_preparation", "planting", "tending", "overcrowded", "cutting")
# A unit as it is today, and how many schedules it got.
TODAY = np.dtype(
    [(name, "f8") for name in ("volume", "carbon", "broadleaf_volume", "dead_wood")]
    + [("schedules", "i8"), ("consistent", "i8")]
)
# A schedule's stand when the plan ends. With `uneven`, `worth` is its whole ending value.
ENDING = np.dtype([("worth", "f8"), ("age", "f8"), ("stocked", "i8"), ("uneven", "i8")])
