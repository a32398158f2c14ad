"""The settings of a multi-state portfolio, and the columns that its contract asks for."""

from collections.abc import Iterator
from dataclasses import replace

from ...basis.assumptions import LevelShare, TakeUpIfSet
from ...core.faults import Fault, InputError, SettingError
from ...core.schema import OLDEST_AGE, Column, FilePath, Kind, Unit, amount_column, setting
from .. import lives
from ..health_settings import LifeOrHealth
from ..protocol import PortfolioSettings
from ..shared_settings import ContractBoundary, InvestmentExpenses, LevelCosts, PaidUpRight
from .contracts.contract import Contract
from .contracts.settings import EQUIVALENCE, Payment
from .contracts.terms import items, premium_states, stated_amount

AGE = Column(
    "age_months", Kind.WHOLE, "Age today", Unit.MONTHS, high=12 * OLDEST_AGE, in_years="age"
)
STATE = Column("state", Kind.TEXT, "One of the contract's states, today")
END_AGE = Column("end_age", Kind.WHOLE, "Age at the end", Unit.YEARS, low=1, high=OLDEST_AGE)
NO_DURATION = -1
MONTHS_IN_STATE = Column(
    "months_in_state",
    Kind.WHOLE,
    "Whole months since the state was entered; empty if nothing in it depends on that",
    Unit.MONTHS,
    high=12 * OLDEST_AGE,
    blank=NO_DURATION,
)
_OWN = {
    MONTHS_IN_STATE.name,
    "policy_id",
    "age",
    "age_months",
    "state",
    "end_age",
    "count",
    "sex",
    "age_at_entry",
}


class MultiStateSettings(
    LifeOrHealth, PaidUpRight, InvestmentExpenses, ContractBoundary, PortfolioSettings
):
    contract: FilePath = setting("The contract's TOML file")
    expenses: LevelCosts = setting("Costs that end with the policy")
    commission: LevelShare = setting(
        "Commission, as a share of each premium", Unit.RATE, default=0.0
    )
    lapse: TakeUpIfSet = setting(
        "Yearly rate by policy year, in place of that of the contract's lapse transition",
        Unit.RATE,
        default=None,
    )
    exposed_to_revision: bool = setting(
        "Whether law or health could raise the annuities", default=False
    )
    unbundle: bool = setting(
        "Whether the life benefits of health business are split off (Art. 55(7))", default=True
    )

    def idle(self) -> set[str]:
        return super().idle() | (set() if self.line_of_business == "health" else {"unbundle"})


def is_deferred(contract: Contract) -> bool:
    return any(item.deferred_years for item in items(contract))


def columns_of(contract: Contract) -> Iterator[Column]:
    yield AGE
    yield replace(STATE, kind=Kind.CHOICE, choices=tuple(contract.settings.states))
    yield replace(END_AGE, default=contract.settings.end_age)
    yield lives.COUNT
    if contract.cells.count.max() > 1:
        yield MONTHS_IN_STATE
    if contract.by_sex:
        yield lives.SEX
    if is_deferred(contract):
        yield lives.AGE_AT_ENTRY
    for name in dict.fromkeys(item.column for item in items(contract) if item.column):
        yield amount_column(name, "An amount of the contract, per life")


def check_columns(contract: Contract) -> None:
    faults = [
        Fault(contract.file, f"the column '{item.column}' has another meaning; choose a new name")
        for item in items(contract)
        if item.column in _OWN
    ]
    faults += [
        Fault(
            contract.file,
            "is missing: a premium by equivalence fits one entry age, so each policy needs its own",
            key=f"payment[{number}].column",
        )
        for number, payment in enumerate(contract.settings.payment, start=1)
        if payment.amount == EQUIVALENCE and not payment.column
    ]
    if faults:
        raise InputError(*faults)


def check_boundary(settings: MultiStateSettings, contract: Contract) -> None:
    """Raise a SettingError if ending the cover at the boundary would void what has been saved."""
    if settings.contract_boundary == "maturity":
        return
    paying = premium_states(contract)
    for item in items(contract):
        if isinstance(item, Payment):
            state, is_saving = item.state, stated_amount(item) >= 0
        else:
            state, is_saving = item.source, item.risk == "lapse"
        if is_saving and state in paying:
            cause = (
                f"would end the policies in '{state}' without value, but the contract owes them a "
                "survival benefit or a surrender value. It suits pure risk cover only"
            )
            raise SettingError("contract_boundary", cause)
