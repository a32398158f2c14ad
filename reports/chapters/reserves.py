"""Each multi-state portfolio: its contract, and its worst case beside the standard formula."""

from collections.abc import Iterator, Sequence

from ...engine.products.multi_state.contracts.results import Reserves, Stretch
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.valuation.records import WorstCase
from ..charts import amount_lines, rate_in_band, shortened
from ..document import Block, Chart, Heading, Panels, Paragraph, Table, row
from ..figures import Figure, amount, number
from ..state_diagram import state_diagram

TITLE = "Worst-case reserves"

_METHODS = {
    "best_estimate": "Best estimate",
    "worst_case": "Worst case",
    "sum_at_risk": "Sum-at-risk method",
}
_CHARGES = {
    "mortality": "Mortality",
    "longevity": "Longevity",
    "disability": "Disability",
    "total": "Aggregated",
}
_MOST_STRETCHES, _MOST_BANDS = 4, 6


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    for name, portfolio in results.portfolios.items():
        if worst := portfolio.multi_state:
            yield Heading(f"Portfolio {name}")
            yield from _portfolio(worst, results.currency)
            yield Heading(f"Its contract: {worst.contract.name}")
            yield from _contract(worst.contract, results.currency)


def _portfolio(worst: WorstCase, currency: str) -> Iterator[Block]:
    yield Paragraph(
        "The worst case is the highest reserve that any biometric scenario within the contract's "
        "bands can produce (Balau 2014). Each policy meets its own worst scenario, so the sum "
        "bounds the portfolio's reserve from above. It is a comparison, and no part of the capital."
    )
    standard = worst.standard_formula
    yield Table(
        f"The worst case beside the standard formula, before overhead, {currency}",
        ["", "Amount"],
        [
            row("Best estimate", amount(worst.best_estimate)),
            *(
                row(f"{label} charge", amount(getattr(standard, key)), style="part")
                for key, label in _CHARGES.items()
            ),
            row("With the aggregated charge", amount(standard.reserves["total"]), style="total"),
            row("Worst case", amount(worst.worst_case), style="total"),
        ],
        "The worst case also moves any lapses that have a band. These charges are of the whole "
        "contracts, whereas the SCR stresses any health and life parts by themselves.",
    )


def _contract(contract: Reserves, currency: str) -> Iterator[Block]:
    yield Paragraph(
        f"The rest of this section values one contract as its file describes it, from age "
        f"{contract.entry_age} to {contract.end_age}, on the close's curve and without costs. "
        f"Amounts are in {currency}. A premium by equivalence is found on the contract's own "
        "pricing basis, so the best estimate need not be 0."
    )
    diagram = state_diagram(contract.states, contract.transitions)
    yield Chart("States and transitions. A white state is never left", diagram, 2.3)
    yield Table(
        "Transitions",
        ["From", "To", "Risk", "Yearly probability" if contract.discrete else "Intensity", "Band"],
        [row(t.source, t.target, t.risk, t.rate, t.band) for t in contract.transitions],
    )
    banded = [t for t in contract.transitions if t.by_age.get("lower") != t.by_age.get("upper")]
    if banded:
        yield Panels(
            "Yearly rates by age, in their bands",
            {
                shortened(f"{t.source} to {t.target}"): rate_in_band(contract.entry_age, **t.by_age)
                for t in banded[:_MOST_BANDS]
            },
        )
    yield from method_tables(contract)
    yield Panels(
        "Reserves by age, in each state",
        {
            state: amount_lines(
                contract.entry_age, {_METHODS[key]: v for key, v in methods.items()}, currency
            )
            for state, methods in contract.by_age.items()
        },
    )
    yield scenario_table(contract)


def method_tables(contract: Reserves) -> Iterator[Table]:
    largest = max([abs(each.amount) for each in contract.payments], default=0)

    def money(value: float) -> Figure:
        return number(value, 2 if largest >= 100 else 5)

    yield Table(
        "Payments",
        ["When", "Terms", "Amount"],
        [row(each.occasion, each.terms, money(each.amount)) for each in contract.payments],
        "A premium is negative.",
    )
    reserves = {label: getattr(contract, key) for key, label in _METHODS.items()}
    reserves["Gradient method"] = contract.gradient
    if scheffe := contract.scheffe:
        reserves[f"Scheffé interval at {100 * scheffe.level:g}%, lower end"] = scheffe.lower
        reserves["Its upper end"] = scheffe.upper
    reserves["With the stresses at the bands' edges"] = contract.band_edges.reserves["total"]
    reserves["With the standard formula"] = contract.standard_formula.reserves["total"]
    yield Table(
        f"Reserve at age {contract.entry_age}, {contract.initial_state}",
        ["Method", "Reserve"],
        [row(label, money(value)) for label, value in reserves.items()],
        "Before the first payment.",
    )
    both = contract.band_edges, contract.standard_formula
    yield Table(
        "Square-root aggregations",
        ["Risk", "Charge at the edges", "Reserve with it", "Standard charge", "Reserve with that"],
        [
            row(
                label,
                *(money(x) for each in both for x in (getattr(each, key), each.reserves[key])),
                style="total" if key == "total" else "",
            )
            for key, label in _CHARGES.items()
        ],
        "A gain is no charge.",
    )


def scenario_table(contract: Reserves) -> Table:
    return Table(
        "The scenarios: ages at the upper edge",
        ["Transition", "Worst case", "Sum-at-risk method"],
        [
            row(f"{t.source} to {t.target}", _upper(t.worst_case), _upper(t.sum_at_risk))
            for t in contract.transitions
            if t.worst_case
        ],
        "At all other ages a transition is at its lower edge.",
    )


def _upper(stretches: Sequence[Stretch]) -> str:
    ages = [f"{s.from_age:.2f} to {s.to_age:.2f}" for s in stretches if s.edge == "upper"]
    if len(ages) > _MOST_STRETCHES:
        ages = [ages[0], f"{len(ages) - 2} more", ages[-1]]
    return "; ".join(ages) or "none"
