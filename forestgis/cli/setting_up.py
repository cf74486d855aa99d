"""forestgis sample, qgis-plugin and qgis-script: copy out what comes with the package."""

import filecmp
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from forestgis.cli.options import Overwrite
from forestgis.cli.terminal import say
from forestgis.errors import InputError
from forestgis.shipped import QGIS_SCRIPT, sample_path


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
    from forestgis.qgis.packing import script_text
    from forestgis.write.destinations import check_destinations
    from forestgis.write.staging import staged

    path = (folder or _profile() / "processing" / "scripts") / QGIS_SCRIPT.name
    check_destinations([path], [QGIS_SCRIPT], overwrite)
    with staged(path) as aside:
        (aside / path.name).write_text(script_text(), "utf-8")
    say(f"Wrote {path}. Restart QGIS, and look under Processing Toolbox > Scripts > forestgis.")


def qgis_plugin(
    target: Annotated[
        Path | None,
        typer.Argument(
            metavar="FOLDER|FILE.zip",
            help="By default, the plugins folder of QGIS's default profile.",
        ),
    ] = None,
    zip_file: Annotated[
        Path | None,
        typer.Option("--zip", metavar="FILE.zip", help="Write a zip for QGIS to install."),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(
            metavar="WHEEL|URL",
            help="What the plugin installs where it finds no forestgis. By default, this copy.",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Add the forestgis plugin to QGIS, or write it as a zip."""
    from forestgis.qgis import packing

    if target and zip_file:
        raise InputError(f"Give either {target} or --zip {zip_file}, not both.")
    if zip_file and zip_file.suffix.lower() != ".zip":
        raise InputError(f"The name {zip_file} must end in .zip.")
    target = zip_file or target or _profile() / "python" / "plugins"
    files = packing.plugin_files(source)
    if target.suffix.lower() == ".zip":
        packing.write_zip(target, files, overwrite)
        then = "In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP."
    else:
        target /= packing.NAME
        packing.write_folder(target, files, overwrite)
        then = "Restart QGIS, and tick forestgis under Plugins > Manage and Install Plugins."
    say(f"Wrote {target}. {then}")


def _profile() -> Path:
    """The default profile of the newest QGIS that has been started here."""
    import platformdirs

    home = Path(os.environ.get("APPDATA") or platformdirs.user_data_dir()) / "QGIS"
    newest = max(home.glob("QGIS[0-9]"), default=home / "QGIS3")
    profiles = Path(os.environ.get("QGIS_CUSTOM_CONFIG_PATH") or newest) / "profiles"
    with suppress(OSError):
        listing = (profiles / "profiles.ini").read_text("utf-8", "replace")
        named = re.search(r"^defaultProfile=(.+)$", listing, re.MULTILINE)
        if named and (profiles / named[1]).is_dir():
            return profiles / named[1]
    return profiles / "default"
