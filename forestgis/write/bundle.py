"""Everything that is written for a plan, and under which names."""

import re
from contextlib import nullcontext
from itertools import count
from pathlib import Path

from forestgis import progress
from forestgis.errors import InputError
from forestgis.notices import warn
from forestgis.plan.tables import PlanTables
from forestgis.settings.plan_file import Output, paths_in
from forestgis.write.destinations import BlockedError, check_destinations
from forestgis.write.maps.process import MapProcess
from forestgis.write.ownership import is_ours
from forestgis.write.qgis.project import write_project
from forestgis.write.report.page import write_report
from forestgis.write.staging import staged
from forestgis.write.tables.geopackage import write_plan_layers, writing_plan_layers
from forestgis.write.tables.geotiff import write_geotiffs
from forestgis.write.tables.shapefiles import write_shapefiles
from forestgis.write.tables.worklist import write_worklist

_BESIDE = (".qgz", ".html", "_worklist.csv", "_worklist.xlsx", "_worklist_silviculture.csv")
# Only files with these names can be ours; whatever else the user keeps in the folders stays.
_FOLDERS = {
    "_maps": r"((treatments|silviculture)_\d+|old_forest|start)\.(png|pdf)",
    "_rasters": r"treatments_\d+\.tif",
    "_shapefiles": r"(units|treatment_units|old_forest_patches|silviculture)"
    r"\.(shp|shx|dbf|prj|cpg)|fields\.csv",
}
_STAGE = "Writing"


def beside(path: Path, ending: str) -> Path:
    return path.with_name(path.stem + ending)


def require_geopackage_name(path: Path) -> None:
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"The output {path} must end in .gpkg, as in -o plan.gpkg.")
    if "|" in path.name:
        raise InputError(f"QGIS cannot open a file with '|' in its name ({path}). Choose another.")


def check_bundle(
    path: Path,
    inputs: list[Path],
    overwrite: bool,
    output: Output,
    periods: int = 0,
    least_bytes: int = 0,
) -> list[Path]:
    """Raises what would stop the writing of a plan. Returns the files that it may replace."""
    require_geopackage_name(path)
    files = [path, *(beside(path, ending) for ending in _BESIDE)]
    check_destinations(files, inputs, overwrite, least_bytes)
    # A picture alone does not tell who drew it.
    has_plan = any(map(is_ours, files))
    written = {"_maps": output.maps, "_rasters": True, "_shapefiles": output.shapefiles}
    inside = []
    for ending, names in _FOLDERS.items():
        folder = beside(path, ending)
        if folder.is_file():
            raise BlockedError(f"{folder} is a file, but a folder goes there. Choose another name.")
        for file in sorted(folder.glob("*")):
            period = int(re.sub(r"\D", "", file.name) or 0)
            in_the_way = written[ending] and period <= periods
            if re.fullmatch(names, file.name) and (in_the_way or (has_plan and is_ours(file))):
                inside.append(file)
    check_destinations(inside, inputs, overwrite, is_ours=lambda file: has_plan and is_ours(file))
    return files + inside


def write_geopackage_alone(plan: PlanTables, path: Path, overwrite: bool) -> Path:
    require_geopackage_name(path)
    check_destinations([path], paths_in(plan.settings), overwrite)
    with staged(path) as folder:
        write_plan_layers(plan, folder / path.name, path.parent)
    return path


def write_bundle(
    plan: PlanTables, path: Path, overwrite: bool, output: Output, helper: MapProcess | None = None
) -> list[Path]:
    """Returns the files and folders that were written."""
    if not plan.has_shapes:
        if output.shapefiles:
            warn("No shapefiles were written, as the units have no geometry.")
        output, helper = output.model_copy(update={"maps": False, "shapefiles": False}), None
    files = check_bundle(path, paths_in(plan.settings), overwrite, output, len(plan.periods))
    with staged(path, files) as folder:
        new = folder / path.name
        progress.report(_STAGE, 0)
        with (
            helper.drawing(plan, beside(new, "_maps")) if helper else nullcontext(),
            writing_plan_layers(plan, new, path.parent),
        ):
            _write_beside(plan, new, output)
            if output.maps:
                _finish_maps(plan, beside(new, "_maps"), helper)
        names = sorted(item.name for item in folder.iterdir() if item != new)
    return [path, *(path.with_name(name) for name in names)]


def write_or_keep(
    plan: PlanTables, path: Path, overwrite: bool, output: Output, helper: MapProcess | None = None
) -> list[Path]:
    """As `write_bundle`, but a name that was taken during the search does not cost the result."""
    try:
        return write_bundle(plan, path, overwrite, output, helper)
    except BlockedError as error:
        taken = [file.name.casefold() for file in path.parent.iterdir()]
        stems = (f"{path.stem}_{number}" for number in count(2))
        free = next(s for s in stems if not any(name.startswith(s.casefold()) for name in taken))
        kept, *_ = write_bundle(plan, path.with_stem(free), False, output)
        raise InputError(f"{error} The new plan is not lost: it was written as {kept}.") from None


def _write_beside(plan: PlanTables, new: Path, output: Output) -> None:
    progress.report(_STAGE, 0.4)
    if plan.has_shapes:
        write_project(plan, beside(new, ".qgz"), new.name)
    write_report(plan, beside(new, ".html"))
    write_worklist(plan, beside(new, "_worklist.csv"))
    if plan.run["grid"]:
        write_geotiffs(plan, beside(new, "_rasters"))
    if output.shapefiles:
        write_shapefiles(plan, beside(new, "_shapefiles"))
    progress.report(_STAGE, 1)


def _finish_maps(plan: PlanTables, folder: Path, helper: MapProcess | None) -> None:
    progress.report("Drawing maps", 0)
    if not (helper and helper.succeeded()):
        from forestgis.write.maps.sheets import write_maps

        write_maps(plan, folder)
    progress.report("Drawing maps", 1)
