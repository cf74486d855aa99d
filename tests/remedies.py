"""Finds the flags, commands, tables and settings that a text names but that do not exist."""

import ast
import re
from typing import get_args

import typer
from pydantic import BaseModel

from forestgis.cli import app
from forestgis.read.columns import NAMES
from forestgis.read.raster_layers import EXTRA_CLASSES
from forestgis.settings.plan_file import PlanFile

HOLE = "…"  # stands for what an f-string fills in
_ATTRIBUTES = {*NAMES, *EXTRA_CLASSES}
_TABLE = re.compile(r"(?<![\w\]])\[\[?([a-z_]+(?:\.[\w…<>]+)*)\]\]?")
_ASSIGNED = re.compile(r"(?<![\w.…'-])([a-z][a-z0-9_]*) = ")
_SNAKE = re.compile(r"(?<![\w.…/-])[a-z][a-z0-9]*(?:_[a-z0-9]+)+(?![\w…(]|\.\w)")
_SET = re.compile(r"\b(?:[Ss]et|with) ([a-z]+) (?:under|in) \[")


def _models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models_in(part)]


def _tables(model, path=()):
    """Table → its keys; None where the user names the keys."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    found = {".".join(path): set(fields)}
    for key, field in fields.items():
        for inner in _models_in(field.annotation):
            found |= _tables(inner, (*path, key))
        if "dict[" in str(field.annotation):
            found[".".join((*path, key))] = _ATTRIBUTES if path == ("input",) else None
    return found


TABLES = _tables(PlanFile)
KEYS = set().union(*filter(None, TABLES.values()))
_ROOT = typer.main.get_command(app)
FLAGS = {
    name: {"--help", *(flag for option in command.params for flag in option.opts)}
    for name, command in {"": _ROOT, **_ROOT.commands}.items()
}


def faults_in(text, other_names=()):
    """`other_names` are those in snake_case that are no settings, such as columns."""
    faults = [
        f"no flag {flag}"
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", text)
        if not any(flag in flags for flags in FLAGS.values())
    ]
    for command, rest in re.findall(r"(?:'|: )forestgis ([a-z-]+)([^'\n]*)", text):
        if command not in FLAGS:
            faults.append(f"no command {command}")
            continue
        flags = re.findall(r"(?<= )--?[a-z][a-z0-9-]*", rest.split(". ")[0])
        faults += [f"{command} has no {flag}" for flag in flags if flag not in FLAGS[command]]
    faults += [f"no table [{name}]" for name in _TABLE.findall(text) if _keys_of(name) == set()]
    for sentence in re.split(r"(?<=[.?])\s+(?=[A-Z…'])", text):
        faults += _misplaced(sentence, other_names)
    return faults


def _misplaced(sentence, other_names):
    """A key must belong to one of the tables that its sentence names, or else to any table."""
    sentence = re.sub(r"= \{[^}]*\}", "= {}", sentence)  # the user names the keys in there
    tables = [name for name in _TABLE.findall(sentence) if _keys_of(name) != set()]
    given = {*_ASSIGNED.findall(sentence), *_SET.findall(sentence)}
    named = given | (set(_SNAKE.findall(_TABLE.sub("", sentence))) - set(other_names))
    if not tables:
        return [f"no setting {key}" for key in sorted(named - KEYS - set(other_names))]
    if any(_keys_of(name) is None for name in tables):
        return []
    keys = set().union(*map(_keys_of, tables))
    return [f"no {key} under [{tables[0]}]" for key in sorted(named - keys)]


def _keys_of(table):
    """Empty if there is no such table, and None if any key may stand in it."""
    parent = table.rpartition(".")[0]
    if table not in TABLES and parent in TABLES:
        is_free = TABLES[parent] is None or re.search("[…<]", table)
        if is_free or (parent == "input.values" and table.split(".")[-1] in _ATTRIBUTES):
            return None
    return TABLES.get(table, set())


def texts_in(source):
    """Line and text of each string with words in it, but for docstrings, patterns and SQL."""
    tree = ast.parse(source)
    skipped = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            skipped.add(node.value)
        elif isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).startswith("re."):
            skipped.update(node.args[:1])
    for node in ast.walk(tree):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if node in skipped or not (is_text or isinstance(node, ast.JoinedStr)):
            continue
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        text = "".join(str(p.value) if isinstance(p, ast.Constant) else HOLE for p in parts)
        is_sql = re.match(r"(SELECT|PRAGMA|UPDATE|INSERT|CREATE|DELETE|VACUUM) ", text)
        if re.search(r"\s|^--\w|^\[[a-z_.]+\]$", text) and not is_sql:
            yield node.lineno, text
