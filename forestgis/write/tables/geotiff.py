"""Each period's treatments on the grid of the input rasters."""

import math
from pathlib import Path

import numpy as np

from forestgis import limits
from forestgis.notices import warn
from forestgis.plan.tables import PlanTables
from forestgis.write import looks

NO_DATA = 255


def write_geotiffs(plan: PlanTables, folder: Path) -> None:
    """A cell has the treatment at its centre: 0 none, 1 thinning, 2 final felling, then others."""
    import rasterio
    from rasterio.features import rasterize

    shape, transform = (
        tuple(plan.run["grid"]["shape"]),
        rasterio.Affine(*plan.run["grid"]["transform"]),
    )
    if math.prod(shape) > limits.WINDOW_CELLS:
        warn("The cells lie too far apart for one raster, so no GeoTIFF was written.")
        return
    folder.mkdir()
    kinds = [looks.Look("none", "None", looks.FOREST), *looks.treatment_looks(plan)]
    codes = {look.value: code for code, look in enumerate(kinds)}
    forest = rasterize(
        [(plan.forest.geometry[0], 0)], shape, NO_DATA, transform=transform, dtype=np.uint8
    )
    profile = {
        "height": shape[0],
        "width": shape[1],
        "count": 1,
        "dtype": "uint8",
        "nodata": NO_DATA,
    }
    for period in plan.periods:
        cuts, cells = plan.treatment_units[plan.treatment_units["period"] == period], forest.copy()
        if len(cuts):
            rasterize(
                zip(cuts.geometry, cuts["treatment"].map(codes), strict=True),
                out=cells,
                transform=transform,
            )
        # Built in memory, because GDAL does not always report a full disk.
        with rasterio.MemoryFile() as memory:
            place = {"crs": plan.forest.crs.to_wkt(), "transform": transform}
            with memory.open(driver="GTiff", compress="deflate", **place, **profile) as raster:
                raster.write_colormap(
                    1, {n: tuple(bytes.fromhex(k.colour[1:])) for n, k in enumerate(kinds)}
                )
                raster.write(cells, 1)
                raster.set_band_description(1, f"treatment_{period}")
                raster.update_tags(1, **{f"class_{code}": name for name, code in codes.items()})
            (folder / f"treatments_{period}.tif").write_bytes(memory.read())
