"""Reads the input of `lidstone aggregate`."""

from pathlib import Path
from typing import Any

from ..core.faults import InputError, SettingError
from ..rules.rules import Rules
from ..solvency.given_modules import AggregateFile, aggregated
from .files import Files
from .settings import read_toml, validate


def aggregate_file(path: Path) -> dict[str, Any]:
    """Returns the SCR and the MCR, under the keys of results.json."""
    given = validate(AggregateFile, read_toml(Files(path.parent).read(path.name)), path.name)
    try:
        return aggregated(given, Rules.chosen(given.rules, given.valuation_date))
    except SettingError as error:
        raise InputError(error.in_file(path.name)) from None
