"""The command line: a thin layer over the pipeline. Heavy imports wait until a command runs."""

import atexit
import gc
import sys
from typing import Annotated

import typer

import forestgis
from forestgis.cli import answering, checking, comparing, planning, preparing, setting_up, studying
from forestgis.cli.terminal import say
from forestgis.errors import ForestGISError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    planning.plan,
    preparing.init,
    preparing.units,
    preparing.simulate,
    checking.check,
    comparing.diff,
    studying.tradeoff,
    studying.batch,
    studying.compare,
    studying.tune,
    setting_up.sample,
    setting_up.qgis_plugin,
    setting_up.qgis_script,
):
    app.command()(command)
for command in (answering.inspect, answering.settings, answering.options):
    app.command(hidden=True)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"forestgis {forestgis.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Spatial forest planning with a proven gap. Try: forestgis plan stands.gpkg -o plan.gpkg"""


def main(arguments: list[str] | None = None) -> None:
    # Collecting among the imported packages' objects would cost a small run over a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows code page lacks ³ or ←
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="forestgis")
    except ForestGISError as error:
        say(f"Error: {error}")
        sys.exit(error.exit_status)
    except MemoryError:
        say("Error: memory ran out. Use larger cells, fewer periods or a smaller boundary.")
        sys.exit(2)
    except OSError as error:
        say(
            f"Error: {error.filename or 'a file'}: {error.strerror or error}. "
            "Check the path and your rights to it."
        )
        sys.exit(2)
