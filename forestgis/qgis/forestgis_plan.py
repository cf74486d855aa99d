"""A QGIS Processing script that runs the installed forestgis. 'forestgis qgis-script' installs it.

A script is a single file, so that command fills in the plugin's modules at SOURCES.
"""

from __future__ import annotations

import importlib
import importlib.util
import sys
from typing import Any

COMMAND = ["forestgis"]
SOURCES: dict[str, str] = {}
PACKAGE = "forestgis_script"


class Importer:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name.partition(".")[0] != PACKAGE:
            return None
        is_package = self.file_of(name).endswith("__init__.py")
        return importlib.util.spec_from_loader(name, self, is_package=is_package)  # type: ignore[arg-type]

    def file_of(self, name: str) -> str:
        parts = name.split(".")[1:]
        module = "/".join(parts) + ".py"
        return module if module in SOURCES else "/".join([*parts, "__init__.py"])

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        file = self.file_of(module.__name__)
        exec(compile(SOURCES[file], f"{PACKAGE}/{file}", "exec"), vars(module))


def imported(name: str) -> Any:
    """Afresh, as QGIS loads a script again when it has been replaced."""
    for known in [known for known in sys.modules if known.partition(".")[0] == PACKAGE]:
        del sys.modules[known]
    sys.meta_path.insert(0, importer := Importer())
    try:
        return importlib.import_module(f"{PACKAGE}.{name}")
    finally:
        sys.meta_path.remove(importer)


algorithms = imported("algorithms.of_stands")


class PlanForest(algorithms.Plan):  # type: ignore[name-defined]
    key, command = "forestgis_plan", COMMAND

    def group(self) -> str:
        return "forestgis"

    def groupId(self) -> str:
        return "forestgis"
