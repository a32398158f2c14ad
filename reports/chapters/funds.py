"""Each with-profit fund: where its assets go, and the bounds that check its FDB."""

from collections.abc import Iterator

from lidstone.engine.fund.account import FundResult
from lidstone.engine.manifest import Manifest
from lidstone.engine.results import Results
from lidstone.reports.chapters.bounds import bounds_tables, verdict
from lidstone.reports.charts import fan
from lidstone.reports.document import Block, Cell, Chart, Heading, Paragraph, Table, row
from lidstone.reports.figures import amount, number, percent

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
_TERMS = {
    "surplus_fund": "Surplus fund today",
    "excess_assets": "Policyholders' share of LP₀ + UG₀ − GB",
    "cost_of_guarantees": "Their share of the cost of guarantees",
    "i": "I: left at the end",
    "ii": "II: penalties on surrendered bonuses",
    "iii": "III: interest on bonuses and on the surplus fund",
    "withdrawals": "Withdrawals from the surplus fund",
    "leakage": "Their share of leakage",
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    for name, fund in results.funds.items():
        yield Heading(f"Fund {name}")
        yield from _account(fund, results.currency)
        yield Heading(f"Bounds on the FDB of {name}")
        yield Paragraph(
            f"The bounds need balance-sheet figures, the curve and volatilities, but no "
            f"simulation. {verdict(fund)} In the run, CV¹ is {number(fund.simulated_cv1, 2)} and "
            f"CV² is {number(fund.simulated_cv2, 2)}. Of the {len(fund.assumptions)} assumptions "
            f"behind the bounds, {sum(each.holds for each in fund.assumptions)} hold on this run; "
            "an annex measures each."
        )
        yield from bounds_tables(fund.bounds, results.currency, fund.estimated)


def _account(fund: FundResult, currency: str) -> Iterator[Block]:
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
        "GB and FDB are the best estimate, before the company's overhead.",
    )
    yield Table(
        f"The FDB from Kienbacher's identity (2.7), {currency}",
        ["Term", "Amount"],
        [
            *(row(_TERMS[key], amount(value)) for key, value in fund.identity.items()),
            row("FDB", amount(fund.discretionary), style="total"),
        ],
    )
    caption = "Declared rate in the first years: median, middle half, and 5% to 95% of scenarios"
    early = [rates[: _CHARTED_YEARS + 1] for rates in fund.declared_rates]
    yield Chart(caption, fan(early, is_rate=True), 2.0)
