"""Each with-profit fund: where its assets go."""

from collections.abc import Iterator

from ...engine.products.with_profit.fund.account import FundResult
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..charts import fan
from ..document import Block, Cell, Chart, Heading, Paragraph, Table, row
from ..figures import amount, percent
from .bounds import verdict

TITLE = "With-profit funds"

_CHARTED_YEARS = 20  # late in a run-off, a few policies get rates that dwarf the rest
_USES = {
    "guaranteed": "Guaranteed benefits, GB",
    "discretionary": "Future discretionary benefits, FDB",
    "shareholders": "Shareholders, VIF",
    "tax": "Tax",
    "remainder": "Left at the end",
    "leakage": "Leakage",
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    for name, fund in results.funds.items():
        yield Heading(f"Fund {name}")
        yield from _account(fund, results)
        yield Paragraph(f"{verdict(fund)} An annex has the bounds and their assumptions.")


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
                row(f"{name.capitalize()}, market value", amount(v))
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
            row(*use("cost_of_guarantees", "Cost of guarantees, within the VIF"), style="part"),
        ],
        "VIF is the value of the shareholders' future profits. The cost of guarantees is that of "
        "the losses which they make good; the time value of the best estimate is another measure, "
        "against the forward curve.",
    )
    yield _bridge(fund, results)
    caption = "Declared rate in the first years: median, middle half, and 5% to 95% of scenarios"
    early = [rates[: _CHARTED_YEARS + 1] for rates in fund.declared_rates]
    yield Chart(caption, fan(early, is_rate=True), 2.0)
