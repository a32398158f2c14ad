"""Reads the input of `lidstone aggregate`."""

from pathlib import Path
from typing import Any

from lidstone.engine.capital.given_modules import AggregateFile, aggregated
from lidstone.engine.capital.rules import Rules
from lidstone.engine.faults import InputError, SettingError
from lidstone.engine.inputs.files import Files
from lidstone.engine.inputs.settings import read_toml, validate


def aggregate_file(path: Path) -> dict[str, Any]:
    """With the keys of results.json."""
    given = validate(AggregateFile, read_toml(Files(path.parent).read(path.name)), path.name)
    try:
        return aggregated(given, Rules.chosen(given.rules, given.valuation_date))
    except SettingError as error:
        raise InputError(error.in_file(path.name)) from None
