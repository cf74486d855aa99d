"""forestgis sample and qgis-script: copy out what comes with the package."""

import filecmp
import os
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from forestgis.cli.options import Overwrite
from forestgis.cli.terminal import say
from forestgis.shipped import QGIS_SCRIPT, sample_path

_PLACEHOLDER = 'COMMAND = ["forestgis"]'


def sample(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the files go.")] = Path(
        "sample_data"
    ),
    overwrite: Overwrite = False,
) -> None:
    """Copy out a small synthetic forest to try."""
    from forestgis.write.destinations import check_destinations
    from forestgis.write.staging import staged

    home = sample_path()
    files = [f for f in home.rglob("*") if f.is_file() and "__pycache__" not in f.parts]
    copies = {folder / file.relative_to(home): file for file in files}
    check_destinations(
        list(copies), files, overwrite, is_ours=lambda f: filecmp.cmp(f, copies[f], shallow=False)
    )
    with staged(folder / "plan.toml") as aside:
        for file in files:
            (aside / file.relative_to(home)).parent.mkdir(exist_ok=True)
            shutil.copyfile(file, aside / file.relative_to(home))
    say(f"Wrote a synthetic forest. Try: forestgis plan {folder / 'plan.toml'} -o plan.gpkg")


def qgis_script(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="FOLDER", help="By default, the scripts folder of QGIS's default profile."
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Add forestgis to QGIS's Processing Toolbox."""
    from forestgis.write.destinations import check_destinations
    from forestgis.write.staging import staged

    path = (folder or _scripts_folder()) / QGIS_SCRIPT.name
    check_destinations([path], [QGIS_SCRIPT], overwrite)
    # QGIS has a Python of its own, so the script must know which one has forestgis.
    command = f"COMMAND = {[sys.executable, '-P', '-m', 'forestgis']!r}"
    with staged(path) as aside:
        (aside / path.name).write_text(
            QGIS_SCRIPT.read_text("utf-8").replace(_PLACEHOLDER, command), "utf-8"
        )
    say(f"Wrote {path}. Restart QGIS, and look under Processing Toolbox > Scripts > forestgis.")


def _scripts_folder() -> Path:
    import platformdirs

    home = Path(os.environ.get("APPDATA") or platformdirs.user_data_dir()) / "QGIS"
    newest = max(home.glob("QGIS[0-9]"), default=home / "QGIS3")
    return newest / "profiles" / "default" / "processing" / "scripts"
