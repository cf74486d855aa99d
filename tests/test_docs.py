import os
import re
import tomllib
from pathlib import Path

import pytest
from pydantic import BaseModel

import forestgis as fg
from forestgis.settings import aims, plan_file, simulator, solver, sources

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.findall(r"(?s)```python\n(.*?)```", PAGES[ROOT / "docs/python.md"])[0])
    assert fg.check("plan.gpkg").ok


def test_every_setting_and_public_name_is_documented():
    found = [
        value for m in (aims, plan_file, simulator, solver, sources) for value in vars(m).values()
    ]
    tables = [value for value in found if isinstance(value, type) and issubclass(value, BaseModel)]
    keys = {field.alias or key for table in tables for key, field in table.model_fields.items()}
    assert {*keys, *fg.__all__} - set(re.findall(r"\w+", " ".join(PAGES.values()))) == set()


def anchors_of(page):
    prose = re.sub(r"(?s)```.*?```", "", PAGES[page])
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_a_file_and_a_heading():
    broken, count = [], 0
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"]\(([^)#:]*)(?:#([^)]*))?\)", text):
            target = Path(os.path.normpath(page.parent / file)) if file else page
            count += 1
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert count > 20
    assert not broken, "\n".join(broken)


def test_every_page_is_linked_from_another():
    linked = set(re.findall(r"([\w-]+\.md)[#)]", " ".join(PAGES.values())))
    assert {page.name for page in PAGES} - linked - {"README.md"} == set()


@pytest.mark.parametrize("page", [p for p in PAGES if "```toml" in PAGES[p]], ids=lambda p: p.name)
def test_toml_examples_are_valid_settings(page):
    for example in re.findall(r"(?s)```toml\n(.*?)```", PAGES[page]):
        values = tomllib.loads(example)
        if "rasters" not in values.setdefault("input", {}):
            values["input"].setdefault("path", "stands.gpkg")
        for source in set(plan_file.SOURCES) & set(values):  # an excerpt may leave its file out
            values[source].setdefault("path", "growth.csv")
        plan_file.PlanFile.model_validate(values)
