"""What a reader must know about the solvency figures."""

from collections.abc import Iterator, Mapping

from ..assets.market_risks import capped_adjustment
from ..assets.positions import AssetClass
from ..core.controls import Finding
from ..market.interest_shocks import assumed_extrapolation
from ..products.protocol import LineOfBusiness
from ..rules.rules import Rules
from ..valuation.company_settings import CompanySettings
from .company import Company


def supplied_items(company: Company) -> list[str]:
    portfolios, assets = company.provisions.portfolios, company.assets
    names = [f"portfolio {name}" for name, each in portfolios.items() if each.is_supplied]
    names += [f"the FDB of {name}" for name, each in portfolios.items() if each.supplied]
    given = assets.of(AssetClass.EXTERNAL, AssetClass.DERIVATIVE)
    names += [f"asset {each}" for each in assets["asset_id"][given]]
    return names + [
        f"capital.supplied.{key}" for key, amount in company.settings.supplied if amount
    ]


def solvency_findings(
    company: Company, ratios: Mapping[str, float | None], for_mcr: float
) -> Iterator[Finding]:
    for name, ratio in ratios.items():
        if ratio is not None and ratio < 1:
            yield Finding(
                subject=f"the {name} is not covered",
                text=f"Eligible own funds are {ratio:.1%} of it.",
            )
    if (ratios["MCR"] or 0) >= 1:
        yield from _cover_of_legal_floor(company.close.settings, for_mcr)
    published = company.settings.symmetric_adjustment
    used = capped_adjustment(published, company.close.rules)
    if used != published:
        yield Finding(
            subject="symmetric adjustment capped",
            text=f"It is given as {published:.2%}, but these rules allow {used:.2%}.",
        )
    for name, portfolio in company.provisions.portfolios.items():
        if (
            portfolio.line_of_business == LineOfBusiness.UNIT_LINKED.value
            and name not in company.close.linked_assets
        ):
            yield Finding(
                subject=f"{name}: no linked assets",
                text="Its product names none, so they count only if the asset file has them, and "
                "its best estimate does not fall with them.",
            )
    if method := assumed_extrapolation(company.close.market.risk_free, company.close.rules):
        yield Finding(
            subject="extrapolation assumed for the interest shocks",
            text=f"They extrapolate anew from {method.first_smoothing_point} years, with α = "
            f"{method.alpha:.0%}, a UFR of {method.ufr:.2%} and the last liquid forward rate taken "
            f"from {method.llfr_start:g} years to that point alone. "
            'Set curve.extrapolation = "llfr" to state these.',
        )


def _cover_of_legal_floor(settings: CompanySettings, eligible: float) -> Iterator[Finding]:
    """Yield a finding if the MCR is covered only because its absolute floor is set too low."""
    if settings.currency != "EUR":
        return
    floor = Rules.value_on(settings.valuation_date, "mcr", "absolute_floor")
    if (ratio := eligible / floor) < 1:
        yield Finding(
            subject="the MCR is not covered on the legal floor",
            text=f"Eligible own funds are {ratio:.2%} of EUR {floor:,}.",
        )
