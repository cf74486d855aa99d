"""The package's imports, those inside functions too: one way through, and no circles."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import forestgis

HOME = Path(forestgis.__file__).parent
# Each may import from itself and from those before it.
ORDER = """
    errors arrays limits notices progress threads processes paths text shipped views compiled
    groups settings read units synthetic schedules display problem solvers rehearsal plan write
    result difference planning pipeline study region api public cli __main__
""".split()


def imports():
    """Module → the modules that it imports. The plugin and the sample are not of the package."""
    paths = (file.relative_to(HOME).with_suffix("") for file in HOME.rglob("*.py"))
    own = [path for path in paths if path.parts[0] not in ("qgis", "sample_data", "__init__")]
    files = {".".join(("forestgis", *path.parts)).removesuffix(".__init__"): path for path in own}
    found = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse((HOME / f"{path}.py").read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{name} has a relative import"
                taken = (f"{node.module}.{alias.name}" for alias in node.names)
                found[name] |= {module if module in files else node.module for module in taken}
    return {name: modules & files.keys() for name, modules in found.items()}


def test_each_stage_imports_only_from_earlier_ones():
    def rank(module):
        return ORDER.index(module.split(".")[1])

    graph = imports()
    assert len(graph) > 100
    assert [(a, b) for a in graph for b in graph[a] if rank(b) > rank(a)] == []


def test_no_files_import_each_other_in_a_circle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)
