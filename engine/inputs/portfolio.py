"""Reads one portfolio: its settings, the tables that they name, and its policies."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc
from pydantic import TypeAdapter, ValidationError

from ..basis.mortality import MortalitySpec
from ..compression.frame import Frame
from ..compression.selection import Selection
from ..compression.settings_checks import objections
from ..core.arrays import Bools, Ints
from ..core.faults import Fault, SettingError, suggest
from ..market.scenarios.paths import ScenarioRequirements
from ..products.catalogue import find_product
from ..products.policies import Policies
from ..products.protocol import PortfolioSettings, Product
from .checked_table import in_rows
from .policies import Receipt, read_policies
from .reading import CLOSE_FILE, Reading, TableSources
from .settings import validate


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`files` names every input that the portfolio's value depends on, beside the economy.

    `policies` are what is projected, and `population` what was read. They differ once a
    `selection` is made. `by_id` sorts the policies by id, if they are not. `subset` identifies
    the rows that are kept, where some of the file's are left out.
    """

    name: str
    product: Product[Any]
    population: Policies
    receipt: Receipt
    files: Sequence[str]
    by_id: Ints | None = None
    selection: Selection | None = None
    subset: str = ""

    @cached_property
    def policies(self) -> Policies:
        return self.selection.points(self.population) if self.selection else self.population

    @cached_property
    def check(self) -> Policies | None:
        """The real policies on which the error of clusters is measured."""
        return self.selection.check(self.population) if self.selection else None

    def only(self, kept: Bools) -> "Portfolio":
        rows, digest = self.population.take(kept), hashlib.sha256(kept.tobytes()).hexdigest()
        return replace(self, population=rows, by_id=_by_id(rows), subset=digest)

    def selected(self, selection: Selection) -> "Portfolio":
        return replace(self, by_id=_by_id(selection.points(self.population)), selection=selection)

    @cached_property
    def requirements(self) -> ScenarioRequirements | None:
        return self.product.requirements(self.population)

    @property
    def reach(self) -> float:
        """How many years of the curve it needs."""
        return self.product.horizon_months(self.population) / 12


def _by_id(policies: Policies) -> Ints:
    return np.asarray(pc.sort_indices(policies.ids).to_numpy(), dtype=np.int64)


def read_portfolio(reading: Reading, name: str, section: Mapping[str, Any]) -> Portfolio | None:
    """Faults go to the reading's log. What comes back then holds the sound rows only."""
    prefix, first_request = f"portfolio.{name}", len(reading.files.requests)
    kind = None
    with reading.part(prefix):
        kind = find_product(str(section.get("product", "")))
    if kind is None:
        return None
    sources = reading.valuation_date and TableSources(reading.files, reading.valuation_date)

    settings = product = read = None
    with reading.part(prefix):
        settings = validate(kind.settings_type, section, CLOSE_FILE, prefix)
    with reading.part(prefix):
        if sources and settings:
            product = kind(settings, sources)
        elif sources:
            _try_mortality(sources, section)
    with reading.part(prefix):
        if isinstance(file := section.get("policies"), str) and file:
            columns = product.policy_columns() if product else kind.columns
            read = read_policies(reading.files.read(file), kind.id_column, columns, reading.log)
    if not (settings and product and read):
        return None

    policies, receipt = read
    with reading.part(prefix):
        _check_control_totals(settings, receipt)
    sound = _check_rows(reading, product, policies)
    if not len(sound):
        return None
    with reading.part(prefix):
        product.check_settings(sound)
    for key, cause in objections(Frame(product, sound)):
        reading.log.add(Fault(CLOSE_FILE, cause, key=f"{prefix}.{key}"))
    files = reading.files.asked_since(first_request)
    order = product.order(sound)
    if order is None:
        return Portfolio(name, product, sound, receipt, files)
    return Portfolio(name, product, sound.take(order), receipt, files, np.argsort(order))


def _try_mortality(sources: TableSources, section: Mapping[str, Any]) -> None:
    """A wrong setting elsewhere in the section must not hide a fault in the mortality table."""
    try:
        spec: MortalitySpec = TypeAdapter(MortalitySpec).validate_python(section.get("mortality"))
    except ValidationError:
        return
    sources.mortality(spec)


def _check_control_totals(settings: PortfolioSettings, receipt: Receipt) -> None:
    for key in settings.control_totals or {}:
        if key not in receipt.totals:
            raise SettingError(f"control_totals.{key}", f"unknown; {suggest(key, receipt.totals)}")


def _check_rows(reading: Reading, product: Product[Any], policies: Policies) -> Policies:
    sound = np.ones(len(policies), dtype=bool)
    for fault in product.row_faults(policies):
        if fault.broken.any():
            sound &= ~fault.broken
            file = reading.files.read(product.settings.policies).name
            reading.log.add(
                in_rows(file, policies.rows, policies.ids, fault.broken, fault.column, fault.cause)
            )
    return policies if sound.all() else policies.take(sound)
