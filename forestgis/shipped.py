"""Files that come with the package."""

from pathlib import Path

from forestgis.text import require_file

PACKAGE = Path(__file__).parent
QGIS_SCRIPT = PACKAGE / "qgis" / "forestgis_plan.py"
QGIS_PLUGIN = PACKAGE / "qgis" / "plugin"


def sample_path(name: str = "") -> Path:
    """A file of the synthetic sample forest, such as "plan.toml"; with no name, their folder."""
    installed = PACKAGE / "sample_data"
    path = (installed if installed.is_dir() else PACKAGE.parent / "sample_data") / name
    require_file(path)
    return path
