"""Lidstone's own words for the codes of the taxonomy. A code without any has the label ""."""

import tomllib
from functools import cache
from importlib.resources import files

from .taxonomy import Grid


@cache
def _words() -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__package__).joinpath("labels.toml").read_text(encoding="utf-8"))


def template_title(template: str) -> str:
    return _words().get(template, {}).get("title", "")


def table_title(grid: Grid) -> str:
    part = label(grid, grid.code[-2:])
    return template_title(grid.template) + (part and f": {part}")


def label(grid: Grid, code: str) -> str:
    """Return the label of a row, a column or a key."""
    if subject := grid.rows.get(code):
        return f"{subject} {template_title(subject)}".strip()
    return _words().get(grid.template, {}).get(code, "")


def option_label(member: str) -> str:
    domain, _, name = member.partition(":")
    return _words().get(domain, {}).get(name, "")
