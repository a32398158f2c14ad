"""Each with-profit fund: where its assets go."""

from collections.abc import Iterator

from ...engine.products.with_profit.fund.account import CapEffect, FundResult
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..charts import declared_rates
from ..document import Block, Cell, Chart, Heading, Paragraph, Table, row
from ..figures import amount, percent

TITLE = "With-profit funds"

_USES = {
    "guaranteed": "Guaranteed benefits, GB",
    "discretionary": "Future discretionary benefits, FDB",
    "shareholders": "Shareholders, VIF",
    "tax": "Tax",
    "remainder": "Left at the end",
    "leakage": "Leakage",
}
_CLASS_NAMES = {"bond": "Bonds and loans", "untraded": "Derivatives and receivables"}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    for name, fund in results.funds.items():
        yield Heading(f"Fund {name}")
        yield from _account(fund, results)


def _bridge(fund: FundResult, results: Results) -> Table:
    members = [results.portfolios[name] for name in fund.portfolios]
    steps = {
        "Surplus fund that is own funds": -fund.surplus_in_own_funds,
        "Share of the company's overhead": sum(each.overhead for each in members),
        "Manual adjustments": sum(each.adjustment for each in members),
    }
    return Table(
        f"From the fund to the best estimate of its portfolios, {results.currency}",
        ["", "Amount"],
        [
            row("Guaranteed benefits", amount(fund.guaranteed)),
            row("Future discretionary benefits", amount(fund.discretionary)),
            *(row(label, amount(value)) for label, value in steps.items() if value),
            row("Best estimate", amount(sum(p.best_estimate for p in members)), style="total"),
        ],
    )


def _account(fund: FundResult, results: Results) -> Iterator[Block]:
    currency = results.currency
    given = fund.bounds.inputs
    yield Paragraph(
        f"The fund backs {', '.join(fund.portfolios)}. In each scenario it is run off over "
        f"{given.years} years under its management rules, which turn book profits into bonuses. "
        "What is left when the last policy ends is not part of the best estimate."
    )
    yield Table(
        f"The fund today, {currency}",
        ["", "Amount"],
        [
            *(
                row(f"{_CLASS_NAMES.get(name, name.capitalize())}, market value", amount(v))
                for name, v in fund.assets.items()
            ),
            row("Assets, MV₀", amount(fund.market_value), style="total"),
            row("Reserves and declared bonuses, LP₀", amount(given.provisions)),
            row("Surplus fund, SF₀", amount(given.surplus_fund)),
            row("Unrealised gains, UG₀", amount(given.unrealised_gains)),
        ],
    )

    def use(key: str, label: str) -> tuple[Cell, ...]:
        value, error = getattr(fund, key), fund.standard_errors[key]
        return label, amount(value), percent(value / fund.market_value), amount(error)

    yield Table(
        f"Where the assets go: present values, {currency}",
        ["", "Amount", "Of MV₀", "Standard error"],
        [
            *(row(*use(*each)) for each in _USES.items()),
            row("Market value", amount(fund.market_value), percent(1), "", style="total"),
            *(
                row(label, amount(value), percent(value / fund.market_value), "", style="part")
                for label, value in {
                    "Terminal bonuses, within the FDB": fund.terminal_bonuses
                }.items()
                if value
            ),
            row(*use("cost_of_guarantees", "Cost of guarantees, within the VIF"), style="part"),
        ],
        "VIF is the value of the shareholders' future profits. The cost of guarantees is that of "
        "the losses which they make good; the time value of the best estimate is another measure, "
        "against the forward curve.",
    )
    if reduced := fund.control_variate:
        yield Paragraph(
            "Control variates correct these values for the luck of the scenarios, and so remove "
            f"the leakage. Without them GB and FDB would be {amount(reduced.plain)}, with a "
            f"standard error of {amount(reduced.plain_error)}. With them they are "
            f"{amount(reduced.corrected)}, with one of {amount(reduced.corrected_error)}."
        )
    yield _bridge(fund, results)
    caption = "Declared rate: median, middle half, and 5% to 95% of scenarios"
    yield Chart(caption, declared_rates(fund.declared_rates, fund.forward_rates), 2.0)
    if fund.cap:
        yield _cap(fund.cap, currency)


def _cap(cap: CapEffect, currency: str) -> Table:
    return Table(
        f"Who gets what the cap of {percent(cap.rate)} holds back: present values, {currency}",
        ["", "With the cap less without it"],
        [row(label, amount(cap.changes[key])) for key, label in _USES.items()],
        f"In no year does the cap bind in more than {percent(max(cap.binding))} of the scenarios. "
        f"It holds back {amount(cap.held_back)}, with an amount counted in each year in which it "
        "is held back. That stays in the surplus fund, from which it is paid later, covers a loss "
        "or is left at the end.",
    )
