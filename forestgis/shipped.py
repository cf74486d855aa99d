"""Files that come with the package."""

from pathlib import Path

from forestgis.text import require_file

PACKAGE = Path(__file__).parent
QGIS_SCRIPT = PACKAGE / "qgis" / "forestgis_plan.py"
QGIS_PLUGIN = PACKAGE / "qgis" / "plugin"


def sample_path(name: str = "") -> Path:
    """The path of a file of the synthetic sample forest.

    Args:
        name: "plan.toml", "stands.gpkg", "landscape.gpkg" or "rasters"; by default their folder.

    Example:
        >>> import forestgis as fg
        >>> fg.sample_path("stands.gpkg").exists()
        True
    """
    installed = PACKAGE / "sample_data"
    path = (installed if installed.is_dir() else PACKAGE.parent / "sample_data") / name
    require_file(path)
    return path
