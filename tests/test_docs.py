import re
from pathlib import Path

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


def test_links_lead_somewhere():
    links = [
        (p, link) for p, text in PAGES.items() for link in re.findall(r"]\(([^)#:]+)[#)]", text)
    ]
    assert len(links) > 20
    assert [link for page, link in links if not (page.parent / link).exists()] == []
