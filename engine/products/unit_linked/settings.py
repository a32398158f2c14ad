"""The settings and columns of a unit-linked portfolio."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import field_validator, model_validator

from ...assets.credit import CreditQuality, EquityType, IssuerKind
from ...basis.assumptions import Amounts, Shares, SmallShares, TakeUp, TakeUpIfSet
from ...basis.shift import Option
from ...core.currencies import Currency
from ...core.schema import (
    Column,
    FilePath,
    Kind,
    Settings,
    Share,
    Unit,
    amount_column,
    setting,
)
from .. import lives
from ..anniversaries import first_columns
from ..savings import SavingsSettings
from ..shared_settings import PolicyCosts, YearsOrMaturity


class Fees(Settings):
    on_premium: Shares = setting("Fee on each premium", Unit.RATE, default=0.0)
    fixed: Amounts = setting(
        "Fee taken from the fund each year, per life", Unit.AMOUNT, default=0.0
    )
    on_fund: SmallShares = setting("Yearly fee, as a share of the fund", Unit.RATE, default=0.0)


class Costs(PolicyCosts):
    on_fund: SmallShares = setting("Yearly cost, as a share of the fund", Unit.RATE, default=0.0)


class Change(Settings):
    take_up: Share = setting("Share who use the option", Unit.RATE)
    years: int = setting("The change; negative for shorter or earlier", Unit.YEARS, ge=-30, le=30)


class LookThrough(Settings):
    equity_fund: FilePath | None = setting(
        "File of the equity fund's holdings, in place of the next two", default=None
    )
    equity_type: EquityType | None = setting("Type of the equity fund's shares", default=None)
    currencies: dict[Currency, Share] = setting(
        "The equity fund's shares in foreign currencies", Unit.RATE, default={}
    )
    bond_fund: FilePath | None = setting(
        "File of the bond fund's holdings, in place of the next two", default=None
    )
    issuer_kind: IssuerKind | None = setting(
        "Kind of issuer of the bond fund's bonds", default=None
    )
    credit_quality: CreditQuality = setting("Credit quality step of those bonds", default="unrated")

    @model_validator(mode="after")
    def _one_way_for_each_fund(self) -> Self:
        for file, keys in {
            "equity_fund": ("equity_type", "currencies"),
            "bond_fund": ("issuer_kind", "credit_quality"),
        }.items():
            if getattr(self, file) is None and getattr(self, keys[0]) is None:
                raise ValueError(f"needs {keys[0]} or {file}")
            if getattr(self, file) and self.model_fields_set & set(keys):
                raise ValueError(f"has {file}, so {' and '.join(keys)} would have no effect")
        return self

    @field_validator("currencies")
    @classmethod
    def _within_the_fund(cls, shares: dict[str, float]) -> dict[str, float]:
        if sum(shares.values()) > 1 + 1e-12:
            raise ValueError("should add up to 1 at most")
        return shares


class UnitLinkedSettings(SavingsSettings):
    contract_boundary: YearsOrMaturity = setting(
        "Years from today after which policies are paid-up", Unit.YEARS
    )
    death_factor: float = setting("Death benefit over the fund", Unit.RATE, default=1.0, ge=0, le=5)
    bond_fund_years: int = setting("Duration of the bond fund", Unit.YEARS, ge=1, le=30)
    look_through: LookThrough | None = setting(
        "What the funds hold; required with [capital]", default=None
    )
    transfer: TakeUp = setting("Yearly rate, by policy year", Unit.RATE, default=[0.0])
    surrender: TakeUp = setting("Yearly rate, by policy year", Unit.RATE, default=[0.0])
    lapse: TakeUpIfSet = setting(
        "The same; it takes the place of surrender", Unit.RATE, default=None
    )
    paid_up: TakeUp = setting("Yearly rate, by policy year", Unit.RATE, default=[0.0])
    payout_term: Change | None = setting("The option to change the payout term", default=None)
    payout_start: Change | None = setting("The option to move its start", default=None)
    transfer_fee: Shares = setting("Share of the fund kept on transfer", Unit.RATE, default=0.0)
    paid_up_floors: Literal["kept", "pro_rata"] | None = setting(
        "What is left of the floors once regular premiums stop; if not set, they are kept",
        default=None,
    )
    fees: Fees = setting("The company's income")
    expenses: Costs = setting("The company's costs")

    def idle(self) -> set[str]:
        return super().idle() | (set() if self.lapse is None else {"surrender"})

    def one_off_take_up(self, option: Option) -> float:
        """Return the share who use one of the two options that change the payout."""
        given: Change | None = getattr(self, option.value)
        return given.take_up if given else 0.0


def _right(name: str, meaning: str, default: str = "no") -> Column:
    return Column(name, Kind.CHOICE, f"Right to {meaning}", choices=("no", "yes"), default=default)


YEARLY_OPTIONS = (Option.TRANSFER, Option.SURRENDER, Option.PAID_UP)
PAYOUT_OPTIONS = (Option.PAYOUT_TERM, Option.PAYOUT_START)
RIGHTS = {
    Option.TRANSFER: _right("may_transfer", "transfer"),
    Option.SURRENDER: _right("may_surrender", "surrender"),
    Option.PAID_UP: _right("may_stop_premiums", "stop the premiums", "yes"),
    Option.PAYOUT_TERM: _right("may_change_term", "change the payout term"),
    Option.PAYOUT_START: _right("may_change_start", "move the start of payout"),
}
_TERM = replace(lives.TERM_YEARS, meaning="From the policy's start to its first payout")
COLUMNS = (
    *first_columns(premium_due_today="is still to come", term=_TERM),
    amount_column("premium", "Yearly or single premium per life"),
    amount_column("fund_value", "The fund today, per life"),
    Column("equity_share", Kind.NUMBER, "The rest is in the bond fund", Unit.RATE, high=1),
    Column("payout_years", Kind.WHOLE, "Yearly parts; 0 for a lump sum", Unit.YEARS, high=60),
    *RIGHTS.values(),
    amount_column("death_guarantee", "Least paid on death, per life, today", default=0, blank=0),
    amount_column("maturity_guarantee", "The same at the term's end", default=0, blank=0),
    Column(
        "roll_up",
        Kind.NUMBER,
        "Yearly growth of both from today",
        Unit.RATE,
        high=0.1,
        default=0,
        blank=0,
    ),
)
