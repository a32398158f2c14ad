"""The settings and columns of a portfolio of savings accounts."""

from dataclasses import replace

from ...basis.assumptions import Amounts, Shares, TakeUp
from ...core.schema import Column, Growth, Kind, Settings, Unit, amount_column, setting
from .. import lives
from ..life_basis import LifeSettings
from ..protocol import PortfolioSettings
from ..shared_settings import ContractBoundary, PaidUpRight
from ..traditional.columns import FOR_LIFE, with_default


class AccountCosts(Settings):
    maintenance: Amounts = setting("Yearly cost per life, in today's prices", Unit.AMOUNT)
    inflation: Growth = setting("Yearly growth of the maintenance cost", Unit.RATE, default=0.0)
    on_account: Shares = setting(
        "Yearly cost, such as trail commission, as a share of the account", Unit.RATE, default=0.0
    )


class SavingsAccountSettings(LifeSettings, PaidUpRight, ContractBoundary, PortfolioSettings):
    fund: str = setting("The fund whose profits it shares", min_length=1)
    lapse: TakeUp = setting("Yearly rate of full surrender, by policy year", Unit.RATE)
    partial_surrender: TakeUp = setting(
        "Share of the account that is taken out each year, by policy year", Unit.RATE, default=[0.0]
    )
    surrender_penalty: Shares = setting(
        "Share of a full or partial surrender that the fund keeps", Unit.RATE, default=0.0
    )
    expenses: AccountCosts = setting("Costs that end with the policy")
    projection_years: int = setting(
        "Accounts that are still open then are paid out", Unit.YEARS, default=60, ge=1, le=110
    )


def _years(name: str, meaning: str, default: int, low: int) -> Column:
    column = Column(name, Kind.WHOLE, meaning, Unit.YEARS, low=low, high=FOR_LIFE)
    return with_default(column, default)


def _rate(name: str, meaning: str, low: float, high: float) -> Column:
    return with_default(Column(name, Kind.NUMBER, meaning, Unit.RATE, low, high), 0)


COLUMNS = (
    lives.SEX,
    lives.AGE_AT_ENTRY,
    replace(lives.DURATION_MONTHS, meaning="Months in force", low=0),
    _years("term_years", f"Whole term; {FOR_LIFE} for life", FOR_LIFE, 1),
    lives.COUNT,
    amount_column("account_value", "The account per life, with all interest credited so far"),
    with_default(amount_column("annual_premium", "Premium per year and life, paid monthly"), 0),
    _years("premium_years", f"Years of premiums from the start; {FOR_LIFE} for all", FOR_LIFE, 0),
    _rate("premium_charge", "Share of a premium that does not reach the account", 0, 0.2),
    with_default(amount_column("annual_withdrawal", "Regular withdrawal per year and life"), 0),
    _years("withdrawal_from_year", "The policy year of the first withdrawal, from 1", 1, 1),
    _rate("minimum_rate", "Guaranteed interest, after the charge", -0.05, 0.07),
    _rate("charge", "Yearly charge, by which the account earns less than the fund's rate", 0, 0.04),
)
