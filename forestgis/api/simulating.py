"""Schedules from the built-in simulator."""

from typing import Literal

from forestgis.schedules.table import Schedules
from forestgis.settings.base import validated
from forestgis.settings.keywords import File, given, keys_of
from forestgis.settings.simulator import Simulator
from forestgis.settings.sources import Horizon
from forestgis.units.forest import Forest


@keys_of(Simulator)
def simulate(
    forest: Forest,
    horizon: Horizon | None = None,
    *,
    interest: float = 0.03,
    sawlog_price: dict[str, float] | None = None,
    pulpwood_price: dict[str, float] | None = None,
    sawlog_price_factor: dict[str, float] | None = None,
    pulpwood_price_factor: dict[str, float] | None = None,
    soil_preparation_cost: float = 550,
    planting_cost: float = 840,
    tending_cost: float = 600,
    region: Literal["south", "centre", "north", "far_north"] | None = None,
    continuous_cover: bool = False,
    selection_stands: Literal["spruce", "all"] = "spruce",
    roads: File | None = None,
    roads_layer: str | None = None,
    roads_crs: str | None = None,
    retention_trees: float = 10,
    retention_diameter: float = 15,
    old_density: float = 0.7,
    stagnation: float = 1.0,
    defects_by_age: float = 0.0012,
    defects_by_cold: float = 0.0006,
    tending_age: float = 5,
    tending_threshold: float = 1.4,
    tending_delay: float = 2,
    tended_stems: float = 6000,
    fixed_tending_share: float = 0.6,
    tended_birch_share: float = 0.1,
    untended_stems: float = 4000,
    defects_from_age: float = 40,
    defects_below_temperature_sum: float = 1100,
    most_defects: float = 0.7,
    ageing_from: float = 80,
    ageing_until: float = 150,
    death_from_age: bool = True,
    sawlog_defects: dict[str, float] | None = None,
    pulpwood_top: float = 7,
    pulpwood_length: float = 3,
    stump_height: float = 0.1,
    carbon_share: float = 0.5,
    own_basal_area_share: float = 0.5,
    density_limit: float = 1.0,
    silver_birch_temperature_sum: float = 1000,
    established_height: float = 5,
    young_stems: dict[str, float] | None = None,
    young_diameter_per_height: dict[str, float] | None = None,
    young_diameter_ratio: float = 1.2,
    diameter_factor: dict[str, float] | None = None,
    diameter_exponent: dict[str, float] | None = None,
    dominant_height_excess: float = 1.5,
    max_thinning_share: float = 0.33,
    least_thinning: float = 20,
    early_thinning: float = 0.9,
    thinning_from_below: float = 1.0,
    thinning_from_above: float = 1.0,
    first_thinning_from: float = 11,
    first_thinning_height: float = 16,
    first_thinning_stems: dict[str, float] | None = None,
    first_thinning_leaves: dict[str, float] | None = None,
    seed_trees: float = 60,
    seed_tree_site: int = 4,
    regeneration_delay: float = 5,
    overstorey_removal_age: float = 5,
    selection_margin: float = 2,
    least_selection: float = 6,
    max_selection_share: float = 0.5,
    selection_cycle: float = 15,
    ingrowth_age: float = 15,
    forwarder_cost: float = 75,
    usual_forwarding: float = 200,
    winding: float = 1.3,
    alike_cells: float = 0.02,
    alike_within: float = 0.02,
    poorest_spruce_site: int = 3,
    poorest_birch_site: int = 0,
    choices: int | None = None,
) -> Schedules:
    """Grow each unit under alternative treatments, with the built-in Finnish simulator.

    The keywords are the keys of `[simulator]`. A value by species is a dict of "pine", "spruce"
    and "birch", in which you name only those that you change. The manual's page of simulator
    settings gives the defaults of those, and says which values are published, fitted or
    assumed.

    Args:
        forest: The units that get the schedules.
        horizon: The periods; by default three of ten years.
        interest: The yearly rate for the net present value, as a share: 0.03 is 3 %.
        sawlog_price, pulpwood_price: Stumpage prices by species, in €/m³.
        sawlog_price_factor, pulpwood_price_factor: What those prices are multiplied by in a
            "final_felling", a "thinning" and a "first_thinning".
        soil_preparation_cost, planting_cost, tending_cost: In €/ha.
        region: The region of the Forest Decree; by default it follows the temperature sum.
        continuous_cover: True offers selection cutting in the whole forest.
        selection_stands: "all" offers selection cutting beyond spruce on site classes 1–3.
        roads: A map file of roads or landings, from which forwarding distances are measured.
        roads_layer, roads_crs: Its layer, and its coordinate system if that is missing or wrong.
        retention_trees, retention_diameter: The trees/ha left at a final felling, and their size in
            cm.
        old_density: The density limit of an old stand, as a share of a young one's.
        stagnation: The share of diameter growth that an old stand gives up before trees die.
        defects_by_age: The further share of sawlog that goes to pulp for each year beyond
            `defects_from_age`.
        defects_by_cold: The same for each degree day below `defects_below_temperature_sum`.
        tending_age: The age of the early tending, in years.
        tending_threshold: A stand is tended above this many times `young_stems`.
        tending_delay: The years until a young stand that is too dense today is tended.
        tended_stems: The stems/ha that are removed for `tending_cost`.
        fixed_tending_share: The share of that cost that does not depend on the stems.
        tended_birch_share: The share of birch that tending leaves.
        untended_stems: The most stems/ha of a species where there is no tending.
        defects_from_age: The age in years at which defects begin to increase.
        defects_below_temperature_sum: The degree days below which they increase.
        most_defects: The largest share of sawlog that goes to pulp.
        ageing_from, ageing_until: The ages in years between which the density limit falls to
            `old_density`.
        death_from_age: False lets no tree die of age.
        sawlog_defects: The share of sawlog that goes to pulp in young southern trees, by species.
        pulpwood_top: The least top diameter of pulpwood, in cm.
        pulpwood_length, stump_height: The least length of pulpwood and the stump's height, in
            metres.
        carbon_share: Carbon as a share of dry mass.
        own_basal_area_share: The share of a cohort that counts as thicker than the cohort itself.
        density_limit: The relative density above which trees die.
        silver_birch_temperature_sum: The degree days from which birch on good mineral sites is
            silver birch.
        established_height: The height in metres at which seedlings become trees.
        young_stems: The stems/ha at that height after tending, by species.
        young_diameter_per_height: Their diameter in cm for each metre of height, by species.
        young_diameter_ratio: Their weighted mean diameter divided by their quadratic mean.
        diameter_factor, diameter_exponent: By species; a missing diameter in cm is the factor times
            the height in metres to that power.
        dominant_height_excess: The metres by which dominant height exceeds mean height.
        max_thinning_share: The largest share of basal area that a thinning takes.
        least_thinning: The least harvest of a thinning, in m³/ha.
        early_thinning: A thinning is offered from this share of its limit.
        thinning_from_below, thinning_from_above: How strongly each favours its end of the sizes,
            from 0 to 1. At 0 the first thins all sizes alike, and the second is not offered.
        first_thinning_from: The dominant height in metres from which a first thinning is due.
        first_thinning_height: Below this height in metres, a thinning is a first one.
        first_thinning_stems, first_thinning_leaves: The stems/ha at which it is due, and those that
            it leaves, by species.
        seed_trees: The seed trees/ha that are left; 0 turns them off.
        seed_tree_site: The site class on which seed trees are offered; on poorer ones they are
            usual.
        regeneration_delay: The years until natural seedlings come.
        overstorey_removal_age: The seedlings' age in years when the seed trees are removed.
        selection_margin: The m²/ha that selection cutting leaves above the decree's limit.
        least_selection: The least that it takes, in m²/ha.
        max_selection_share: The largest share that it takes.
        selection_cycle: The fewest years between two selection cuttings.
        ingrowth_age: The age in years of a tree that reaches 1.3 m in the shade.
        forwarder_cost: The cost of a forwarder and its driver, in €/h.
        usual_forwarding: The distance in metres that the stumpage prices already allow for.
        winding: How many times longer a track is than a straight line.
        alike_cells: In large rasters, cells that agree within this share are simulated once.
        alike_within: Schedules that differ by less than this share are dropped.
        poorest_spruce_site, poorest_birch_site: The poorest site classes on which these are
            planted.
        choices: How many times a schedule may change its mind about cutting; by default it follows
            the horizon.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(4)
        >>> schedules = fg.simulate(forest, fg.Horizon(periods=2), sawlog_price={"pine": 70})
        >>> schedules.to_frame()["period"].unique().tolist()
        [1, 2]
    """
    from forestgis.schedules.finnish.simulate import simulated_schedules

    simulator = validated(Simulator, given(Simulator, locals()), "Simulator")
    return simulated_schedules(forest, horizon or Horizon(), simulator)
