"""The FDB bounds, for the close's report, the study and the terminal."""

from collections.abc import Collection, Iterator

from ...engine.products.with_profit.fund.account import FundResult
from ...engine.products.with_profit.fund.bounds import Bounds
from ..document import Table, row
from ..figures import amount, number, percent

_PARAMETERS = {
    "half_life": "Half-life of the provisions, h, years",
    "gains_half_life": "Half-life of unrealised gains, d, years",
    "bonus_share": "Bonuses over provisions, σ",
    "surplus_fund_share": "Surplus fund over provisions, ϑ",
    "declared_share": "Least share of a profit declared, ν",
    "technical_rate": "Technical rate, ρ",
    "technical_gains": "Technical gains, γ",
    "cv1": "Variation of discounted interest, CV¹",
    "cv2": "Variation of discounted surplus, CV²",
}


def verdict(fund: FundResult) -> str:
    bounds = fund.bounds
    if bounds.lower is None or bounds.upper is None:
        return (
            f"The simulated FDB is {amount(fund.discretionary)}. Its analytic bounds are not "
            f"applicable, since {bounds.not_applicable}."
        )
    place = (
        "below"
        if fund.discretionary < bounds.lower
        else "above"
        if fund.discretionary > bounds.upper
        else "within"
    )
    holding = sum(each.holds for each in fund.assumptions)
    return (
        f"The simulated FDB of {amount(fund.discretionary)} lies {place} its analytic bounds. "
        f"Of the {len(fund.assumptions)} assumptions behind them, {holding} hold on this run"
    ) + ("." if holding == len(fund.assumptions) else ", so they are only an indication.")


def bounds_tables(
    bounds: Bounds, currency: str, estimated: Collection[str] = ()
) -> Iterator[Table]:
    gph = bounds.inputs.policyholder_share
    rows = [
        row("Surplus fund, and share of LP₀ + UG₀ − GB", *[amount(bounds.known_part)] * 2),
        row("Share of the cost of guarantees", amount(0), amount(gph * bounds.cost_of_guarantees)),
        row("Term II", amount(-bounds.term_ii), amount(0)),
        row("Term III", amount(-bounds.term_iii_upper), amount(-bounds.term_iii_lower)),
        row("Bound", amount(bounds.lower), amount(bounds.upper), style="total"),
    ]
    note = (
        f"Their mean, the estimate, is {amount(bounds.estimate)}. Their half-width ε is "
        f"{percent(bounds.epsilon)} of MV₀."
    )
    if bounds.delta is not None:
        note += f" The estimate less the FDB, δ, is {percent(bounds.delta)} of MV₀."
    if bounds.not_applicable:
        del rows[-1]
        note = f"The bounds are not applicable, since {bounds.not_applicable}."
    yield Table(
        f"Bounds on the FDB{currency and ', '}{currency}", ["", "Lower", "Upper"], rows, note
    )
    values = {key: getattr(bounds.inputs, key) for key in _PARAMETERS}
    yield Table(
        "Parameters of the bounds",
        ["Parameter", "Value", "Source"],
        [
            row(
                label,
                number(values[key], 2)
                if key.endswith(("life", "1", "2"))
                else percent(values[key]),
                "the run" if key in estimated else "settings",
            )
            for key, label in _PARAMETERS.items()
        ],
    )
