"""A portfolio's `lapse`, as the rate by age of its contract's lapse transition."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...basis.mortality import SEXES
from ...core.faults import SettingError
from ...core.schema import OLDEST_AGE
from .contracts.contract import Contract, RateTable
from .contracts.settings import Rate

_TABLE = "the portfolio's lapse"


def check_transition(contract: Contract) -> None:
    if (found := sum(each.risk == "lapse" for each in contract.settings.transition)) != 1:
        cause = f'needs one transition with risk "lapse", whose rate it gives, but {contract.file}'
        raise SettingError("lapse", f"{cause} has {found or 'none'}")


def with_lapses(contract: Contract, by_policy_year: Sequence[float], entry_age: int) -> Contract:
    """Return the contract of those who entered at this age. Its policy years end on birthdays."""
    years = np.clip(np.arange(OLDEST_AGE + 1) - entry_age, 0, len(by_policy_year) - 1)
    table = RateTable(np.tile(np.take(by_policy_year, years), (len(SEXES), 1)), False)
    rate = {"probability" if contract.discrete else "intensity": Rate(table=[_TABLE])}
    transitions = [
        each.model_copy(update=rate) if each.risk == "lapse" else each
        for each in contract.settings.transition
    ]
    return replace(
        contract,
        settings=contract.settings.model_copy(update={"transition": transitions}),
        tables={**contract.tables, _TABLE: table},
    )
