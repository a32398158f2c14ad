"""Reads one portfolio: its settings, the tables that they name, and its policies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ..basis.mortality import MortalitySpec
from ..compression.frame import Frame
from ..compression.settings_checks import objections
from ..core.faults import Fault, SettingError, suggest
from ..products.catalogue import find_product
from ..products.policies import Policies
from ..products.protocol import PortfolioSettings, Product
from ..products.sources import Sources
from ..valuation.portfolio import Portfolio, Receipt
from .checked_table import in_rows
from .files import CLOSE_FILE
from .policies import read_policies
from .reading import Reading, TableReader
from .settings import validate


def read_portfolio(reading: Reading, name: str, section: Mapping[str, Any]) -> Portfolio | None:
    """Returns the portfolio with its sound rows. Faults go to the reading's log."""
    prefix = f"portfolio.{name}"
    kind = None
    with reading.part(prefix):
        kind = find_product(str(section.get("product", "")))
    if kind is None:
        return None
    sources = (
        reading.valuation_date and TableReader(reading.files, reading.valuation_date).sources()
    )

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
    if not receipt.totals["rows"]:
        return Portfolio(name, product, policies, receipt)
    sound = _check_rows(reading, product, policies)
    if not len(sound):
        return None
    with reading.part(prefix):
        product.check_settings(sound)
    for key, cause in objections(Frame(product, sound)):
        reading.log.add(Fault(CLOSE_FILE, cause, key=f"{prefix}.{key}"))
    return Portfolio.of(name, product, sound, receipt)


def _try_mortality(sources: Sources, section: Mapping[str, Any]) -> None:
    """Reads the mortality table, so that a wrong setting elsewhere hides no fault in it."""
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
            file = reading.files.read(product.settings.policies)
            reading.log.add(
                in_rows(file, policies.rows, policies.ids, fault.broken, fault.column, fault.cause)
            )
    return policies if sound.all() else policies.take(sound)
