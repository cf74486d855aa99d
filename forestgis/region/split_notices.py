"""What a district cannot see by itself, said once for the whole source."""

import shapely

from forestgis.notices import note, warn
from forestgis.read.columns import find_column
from forestgis.region.survey import BOX, Survey
from forestgis.settings.plan_file import PlanFile
from forestgis.units.zones import selected, zone_shapes


def question_zones(settings: PlanFile, survey: Survey) -> None:
    """A zone may well miss one district, but not all of them."""
    source = settings.input
    for zone in settings.zones:
        if zone.path is None:
            if not find_column(str(zone.column), map(str, survey.marks), source.name):
                continue  # each district will refuse it, or has it only once cells are made
            is_used = selected(survey.marks, zone, source.name).any()
            if zone.buffer and len(survey.parts) > 1:
                warn(
                    f"The buffer of zone '{zone.name}' does not reach across a district's edge, as "
                    "the zone is given by a column. Save its stands as a layer, and give that as "
                    "the zone's path."
                )
        elif survey.plane:
            boxes = survey.plane.to_metres(shapely.box(*survey.parts[BOX].to_numpy().T))
            tree = shapely.STRtree(zone_shapes(zone, survey.plane, source)[0])
            is_used = tree.query(boxes, "dwithin", zone.buffer).size > 0
        else:
            continue
        if not is_used:
            effect = "" if zone.allow is None else ", so it protects nothing from cutting"
            warn(f"Zone '{zone.name}' holds no unit of any district{effect}. Check its keys.")


def say_what_differs(settings: PlanFile, survey: Survey) -> None:
    layout = settings.units
    is_kept = survey.cells_above and layout.kind == "square" and not layout.cell_area
    if len(survey.parts) > 1 and "corner" in survey.shared and not is_kept:
        note(
            "New units are made within each district, so one that would cross a district's edge is "
            "cut there, and their ids are not those of a plan of the whole."
        )
