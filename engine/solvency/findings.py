"""What a reader must know about the solvency figures."""

from collections.abc import Iterator

from ..assets.findings import asset_findings
from ..assets.positions import AssetClass
from ..core.controls import Finding
from ..market.interest_shocks import assumed_extrapolation
from ..products.protocol import LineOfBusiness
from ..results.results import Results
from ..rules.rules import Rules
from .company import Company


def supplied_items(company: Company) -> list[str]:
    portfolios, assets = company.results.portfolios, company.assets
    names = [f"portfolio {name}" for name, each in portfolios.items() if each.is_supplied]
    names += [f"the FDB of {name}" for name, each in portfolios.items() if each.supplied]
    given = assets.of(AssetClass.EXTERNAL, AssetClass.DERIVATIVE)
    names += [f"asset {each}" for each in assets["asset_id"][given]]
    return names + [
        f"capital.supplied.{key}" for key, amount in company.settings.supplied if amount
    ]


def solvency_findings(company: Company, results: Results) -> Iterator[Finding]:
    for name, ratio in (("SCR", results.solvency_ratio), ("MCR", results.mcr_ratio)):
        if ratio is not None and ratio < 1:
            yield Finding(
                subject=f"the {name} is not covered",
                text=f"Eligible own funds are {ratio:.1%} of it.",
            )
    assert results.solvency is not None
    yield from _cover_of_legal_floor(results)
    published, used = company.settings.symmetric_adjustment, results.solvency.symmetric_adjustment
    if used != published:
        yield Finding(
            subject="symmetric adjustment capped",
            text=f"It is given as {published:.2%}, but these rules allow {used:.2%}.",
        )
    for name, portfolio in results.portfolios.items():
        if (
            portfolio.line_of_business == LineOfBusiness.UNIT_LINKED.value
            and name not in company.linked
        ):
            yield Finding(
                subject=f"{name}: no linked assets",
                text="Its product names none, so they count only if the asset file has them, and "
                "its best estimate does not fall with them.",
            )
    assets = company.assets
    yield from asset_findings(assets)
    if (foreign := assets.dated & (assets["currency"] != "")).any():
        yield Finding(
            subject="bonds in other currencies",
            text=f"Bonds worth {assets.market_value[foreign].sum():,.0f} take the interest shocks "
            f"of the {results.currency} curve, for want of their own.",
        )
    if method := assumed_extrapolation(company.close.risk_free, company.close.rules):
        yield Finding(
            subject="extrapolation assumed for the interest shocks",
            text=f"They extrapolate anew from {method.first_smoothing_point} years, with α = "
            f"{method.alpha:.0%}, a UFR of {method.ufr:.2%} and the last liquid forward rate taken "
            f"from {method.llfr_start:g} years to that point alone. "
            'Set curve.extrapolation = "llfr" to state these.',
        )


def _cover_of_legal_floor(results: Results) -> Iterator[Finding]:
    """Yield a finding if the MCR is covered only because its absolute floor is set too low."""
    eligible = results.own_funds and results.own_funds.eligible_for_mcr
    if results.currency != "EUR" or not eligible or (results.mcr_ratio or 0) < 1:
        return
    floor = Rules.value_on(results.valuation_date, "mcr", "absolute_floor")
    if (ratio := eligible / floor) < 1:
        yield Finding(
            subject="the MCR is not covered on the legal floor",
            text=f"Eligible own funds are {ratio:.2%} of EUR {floor:,}.",
        )
