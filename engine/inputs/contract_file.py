"""Reads a multi-state contract, and the tables that it names."""

import posixpath
from collections.abc import Iterator

import numpy as np

from ..core.faults import Fault, FaultLog, InputError
from ..core.schema import OLDEST_AGE, Column, Kind, Unit
from ..products.multi_state.contracts.checks import HIGHEST_INTENSITY, check_rates, objections
from ..products.multi_state.contracts.contract import Contract, RateTable
from ..products.multi_state.contracts.settings import ContractSettings, Edges
from .columns import check_table
from .files import Files
from .implausible_decrements import flag_by_age
from .mortality import AGE, MEASURES, grid_by_age, read_by_age, read_mortality
from .settings import read_toml, validate
from .xtbml import is_xml

INTENSITY = Column("intensity", Kind.NUMBER, "Per year", Unit.NUMBER, high=HIGHEST_INTENSITY)
_AGES = np.arange(OLDEST_AGE + 1)


def read_contract(files: Files, name: str) -> Contract:
    """Returns a multi-state contract. The paths of its tables are relative to its own file."""
    settings = validate(ContractSettings, read_toml(files.read(name)), name)
    log, tables = FaultLog(), {}
    log.add(*(Fault(name, cause, key=key) for key, cause in objections(settings)))
    for table in dict.fromkeys(_table_names(settings)):
        with log.collecting():
            path = posixpath.join(posixpath.dirname(name.replace("\\", "/")), table)
            tables[table] = _read_rates(files, path)
            if tables[table].holds_intensities and settings.transition[0].probability:
                raise files.read(path).refuse("holds intensities, but probabilities are needed")
    log.raise_if_any()
    contract = Contract(name, settings, tables)
    if contract.by_sex and not settings.sex:
        raise InputError(Fault(name, "is missing, and a table differs by sex", key="sex"))
    check_rates(contract, settings.entry_age, settings.end_age, [contract.sex])
    return contract


def _table_names(settings: ContractSettings) -> Iterator[str]:
    for each in settings.transition:
        edges = [each.band.lower, each.band.upper] if isinstance(each.band, Edges) else []
        for rate in (each.intensity, each.probability, *edges):
            yield from (rate.table if rate else None) or ()


def _read_rates(files: Files, name: str) -> RateTable:
    file = files.read(name)
    if not is_xml(file):
        raw = read_by_age(file, ["intensity", *MEASURES])
        if INTENSITY.name in raw.cells:
            checked = check_table(raw, [AGE, INTENSITY])
            first, _, given = grid_by_age(checked, [INTENSITY.name])
            flag_by_age(checked, INTENSITY.name, checked[INTENSITY.name])
            ages = first + np.arange(given.shape[1])
            values = np.interp(_AGES, ages, given[0, :, 0], left=np.nan, right=np.nan)
            return RateTable(np.stack([values, values]), holds_intensities=True)
    tables = read_mortality(files, name, 0)
    if any(table.select_years or table.birth_years for table in tables):
        raise file.refuse("is a select or generation table, but a transition depends on age alone")
    return RateTable(np.stack([table.q(_AGES) for table in tables]), holds_intensities=False)
