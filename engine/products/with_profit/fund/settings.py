"""A section [fund.NAME] of close.toml."""

from typing import Any, Literal

from ....core.faults import SettingError
from ....core.schema import Amount, Settings, Share, Unit, setting
from ...dynamic_lapse import DynamicLapse


def _estimated(meaning: str, unit: Unit, **limits: float) -> Any:
    return setting(f"{meaning}; estimated from the run if not set", unit, default=None, **limits)


class BoundsSettings(Settings):
    half_life: float | None = _estimated("Of the provisions, h", Unit.YEARS, ge=0.1, le=200)
    gains_half_life: float | None = _estimated("Of unrealised gains, d", Unit.YEARS, ge=0.1, le=200)
    bonus_share: float | None = _estimated("Bonuses over provisions, σ", Unit.RATE, ge=0, le=1)
    surplus_fund_share: float | None = _estimated(
        "Surplus fund over provisions, ϑ", Unit.RATE, ge=0, le=1
    )
    declared_share: float | None = _estimated(
        "Least share of profit declared, ν", Unit.RATE, ge=0, le=1
    )
    technical_rate: float | None = _estimated("Mean technical rate, ρ", Unit.RATE, ge=-0.02, le=0.1)
    technical_gains: float | None = _estimated(
        "Other surplus over provisions, γ", Unit.RATE, ge=-0.1, le=0.2
    )
    cv1: float = setting(
        "Variation of discounted interest, CV¹", Unit.NUMBER, default=0.0, ge=0, le=10
    )
    cv2: float = setting(
        "Variation of discounted surplus, CV²", Unit.NUMBER, default=0.0, ge=0, le=10
    )


class Allocation(Settings):
    cash: Share = setting("Share of the market value in cash", Unit.RATE, default=0.0)
    bonds: Share = setting("In bonds", Unit.RATE, default=0.0)
    equity: Share = setting("In equity", Unit.RATE, default=0.0)
    property: Share = setting("In property", Unit.RATE, default=0.0)

    def shares(self) -> list[float]:
        """Return the shares in the order of the fund's asset classes."""
        return [self.cash, self.bonds, self.equity, self.property]


class FundSettings(Settings):
    surplus_fund: Amount = setting("Profits set aside but not yet declared", Unit.AMOUNT)
    surplus_fund_is_own_funds: bool | None = setting(
        "Whether the surplus fund is own funds, and not part of the FDB; required with [capital]",
        default=None,
    )
    declared_rate: float = setting("The total rate declared last, τ₀", Unit.RATE, ge=-0.02, le=0.2)
    policyholder_share: float = setting(
        "Policyholders' share of a positive gross surplus", Unit.RATE, ge=0, le=1
    )
    tax_share: Share = setting("Share of a positive gross surplus that is paid as tax", Unit.RATE)
    bond_valuation: Literal["lower_of_cost_or_market", "amortised_cost"] = setting(
        "How bonds are booked"
    )
    investment_expenses: float = setting(
        "Yearly investment expenses, on the market value", Unit.RATE, default=0.0, ge=0, le=0.05
    )
    dynamic_lapse: DynamicLapse | None = setting("Lapses that follow the market", default=None)
    bond_years: int = setting("Rule 1: term of a new bond", Unit.YEARS, default=10, ge=1, le=30)
    depreciation_years: int = setting(
        "Years over which new property is written off; 0 for none",
        Unit.YEARS,
        default=30,
        ge=0,
        le=100,
    )
    allocation_band: float = setting(
        "Rule 2: relative drift allowed", Unit.RATE, default=0.1, ge=0, le=10
    )
    group_above: int = setting(
        "Like positions are grouped if the fund has more than this many",
        Unit.NUMBER,
        default=1_000,
        ge=2,
    )
    loss_years: int = setting(
        "Rule 4: years of loss before the surplus fund helps", Unit.YEARS, default=3, ge=1, le=200
    )
    target_years: int = setting(
        "Rule 5: start of the forward rate aimed at", Unit.YEARS, default=10, ge=0, le=29
    )
    corridor: float = setting(
        "Rule 5: leeway around the target rate", Unit.RATE, default=0.005, ge=0, le=0.1
    )
    largest_release: Share = setting(
        "Rule 5: share of the surplus fund that may support it", Unit.RATE, default=0.5
    )
    target_allocation: Allocation | None = setting(
        "Rule 2: the shares aimed at; today's if not set", default=None
    )
    realise_for_target: bool = setting(
        "Rule 3: realise gains until the target rate is earned, not only to avoid a loss",
        default=False,
    )
    gains_release: Share = setting(
        "Rule 3: share of the unrealised gains beyond gains_kept that is realised each year",
        Unit.RATE,
        default=0.0,
    )
    gains_kept: Share = setting(
        "Rule 3: unrealised gains that gains_release spares, over the book value",
        Unit.RATE,
        default=0.0,
    )
    declare_without_surplus: bool = setting(
        "Rule 5: the surplus fund supports the rate in a year without a surplus too", default=False
    )
    rate_cap: float | None = setting(
        "Rule 5: the highest total rate that is declared", Unit.RATE, default=None, ge=0, le=0.5
    )
    surplus_fund_limit: Share | None = setting(
        "Rule 5: share of all provisions beyond which the surplus fund is released",
        Unit.RATE,
        default=None,
    )
    surplus_fund_years: int | None = setting(
        "Rule 5: years within which an amount must leave the surplus fund",
        Unit.YEARS,
        default=None,
        ge=1,
        le=100,
    )
    terminal_bonus: Share = setting(
        "How much of their part of the surplus fund the year's claims get", Unit.RATE, default=0.0
    )
    control_variate: bool = setting(
        "Lower the Monte Carlo error with values whose mean is known", default=False
    )
    bounds: BoundsSettings = setting("Parameters of the FDB bounds", default=BoundsSettings())

    def check(self) -> None:
        """Raise a SettingError if keys contradict each other."""
        if self.policyholder_share + self.tax_share > 1:
            raise SettingError("tax_share", "and policyholder_share add up to more than 1")
        if (
            self.target_allocation
            and abs((whole := sum(self.target_allocation.shares())) - 1) > 1e-9
        ):
            raise SettingError("target_allocation", f"adds up to {whole:g}, and not to 1")
        if self.gains_kept and not self.gains_release:
            raise SettingError("gains_kept", "has no effect without gains_release")
