"""The VA of the 2027 rules, which depends on the company (Directive, Art. 77d)."""

from typing import Self

from pydantic import model_validator

from ...core.controls import Record
from ...core.schema import Settings, Share, Unit, setting
from ...rules.rules import Rules

_WHOLE_BASIS_POINTS = 4


class CompanyVaSettings(Settings):
    risk_corrected_spread: float = setting(
        "EIOPA's risk-corrected spread of the currency", Unit.RATE, ge=-0.01, le=0.03
    )
    country_spread: float | None = setting(
        "The same of the country, for the euro's macro VA",
        Unit.RATE,
        default=None,
        ge=-0.01,
        le=0.05,
    )
    country_debt_share: Share | None = setting(
        "Debt instruments over all assets of that country's insurers", Unit.RATE, default=None
    )
    own_adjustment: float | None = setting(
        "The approved factor on the spread, in place of a macro VA",
        Unit.RATE,
        default=None,
        gt=0,
        le=1.05,
    )
    sensitivity_ratio: Share | None = setting(
        "The CSSR, if one of the last year is used again (Art. 51a(4))", Unit.RATE, default=None
    )

    @model_validator(mode="after")
    def _macro_or_own(self) -> Self:
        if (self.country_spread is None) != (self.country_debt_share is None):
            raise ValueError("should have both country_spread and country_debt_share, or neither")
        if self.country_spread is not None and self.own_adjustment is not None:
            raise ValueError("should not have both own_adjustment and a country's macro VA")
        return self


class CompanyVa(Record):
    """`va` is the credit spread sensitivity ratio (CSSR) times `notional` plus `macro`, rounded.

    The CSSR is the fall in the bonds and loans over that in the best estimate, each under the
    notional VA. Those two are None if the ratio was given.
    """

    notional: float
    macro: float
    fall_in_assets: float | None
    fall_in_best_estimate: float | None
    sensitivity_ratio: float
    va: float


def notional_va(settings: CompanyVaSettings) -> float:
    """Return the VA of a company whose CSSR is 1, without the macro VA."""
    spread = settings.risk_corrected_spread * (settings.own_adjustment or 1.0)
    return float(Rules("2027").value("curve", "company_va")["share"] * spread)


def company_va(settings: CompanyVaSettings, falls: tuple[float, float] | None) -> CompanyVa:
    """Return the VA. `falls` are those in assets and best estimate, unless the CSSR is given."""
    notional, ratio = notional_va(settings), settings.sensitivity_ratio
    if ratio is None:
        assert falls is not None
        assets, liabilities = falls
        # A price value of a basis point is the fall over the notional VA, which may be negative.
        ratio = min(max(assets / liabilities, 0.0), 1.0) if liabilities * notional > 0 else 1.0
    macro = _macro(settings)
    return CompanyVa(
        notional=notional,
        macro=macro,
        fall_in_assets=falls[0] if falls else None,
        fall_in_best_estimate=falls[1] if falls else None,
        sensitivity_ratio=ratio,
        va=round(ratio * (notional + macro), _WHOLE_BASIS_POINTS),
    )


def _macro(settings: CompanyVaSettings) -> float:
    if settings.country_spread is None or settings.country_debt_share is None:
        return 0.0
    figures = Rules("2027").value("curve", "company_va")
    excess = settings.country_spread - figures["euro_multiple"] * settings.risk_corrected_spread
    above = settings.country_spread * settings.country_debt_share - figures["threshold"]
    weight = min(max(above / figures["band"], 0.0), 1.0)
    return float(figures["share"] * max(excess, 0.0) * weight)
