"""Each fund's FDB beside its identity and its bounds, whose assumptions are measured on the run."""

from collections.abc import Iterator

from ...engine.products.with_profit.fund.account import FundResult
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..charts import share_lines
from ..document import Block, Heading, Panels, Paragraph, Table, row
from ..figures import amount, number, percent
from .bounds import bounds_tables, verdict

TITLE = "Checks of the FDB"

_TERMS = {
    "surplus_fund": "Surplus fund today",
    "excess_assets": "Policyholders' share of LP₀ + UG₀ − GB",
    "cost_of_guarantees": "Their share of the cost of guarantees",
    "i": "I: left at the end",
    "ii": "II: penalties on bonuses, less their guaranteed interest",
    "iii": "III: interest on bonuses and on the surplus fund",
    "withdrawals": "Withdrawals from the surplus fund",
    "leakage": "Their share of leakage",
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    for name, fund in results.funds.items():
        yield Heading(f"Fund {name}")
        yield Paragraph(
            "The bounds of Kienbacher (2023) need balance-sheet figures, the curve and "
            f"volatilities, but no simulation. {verdict(fund)}"
        )
        yield Table(
            f"The FDB from Kienbacher's identity (2.7), {results.currency}",
            ["Term", "Amount"],
            [
                *(row(_TERMS[key], amount(value)) for key, value in fund.identity.items()),
                row("FDB", amount(fund.discretionary), style="total"),
            ],
            "The identity holds for any fund, whether or not the bounds apply.",
        )
        if not fund.bounds.not_applicable:
            yield from bounds_tables(fund.bounds, results.currency, fund.estimated)
            yield Paragraph(
                "Parameters that were estimated from the run favour the assumptions about them. In "
                f"the run, CV¹ is {number(fund.simulated_cv1, 2)} and CV² is "
                f"{number(fund.simulated_cv2, 2)}; the bounds take those of the settings."
            )
            yield from _measured(fund)


def _measured(fund: FundResult) -> Iterator[Block]:
    numbered = {f"{n}. {each.statement}": each for n, each in enumerate(fund.assumptions, start=1)}
    yield Table(
        "The ten assumptions of the bounds, measured on the run",
        ["Assumption", "Measure", "Value", "Limit", "Verdict"],
        [
            row(
                "" if place else title,
                measure.name,
                percent(measure.value),
                percent(measure.limit),
                "holds" if measure.holds else "fails",
            )
            for title, each in numbered.items()
            for place, measure in enumerate(each.measures)
        ],
        "An assumption holds if all of its measures do. They concern the bounds, and not the "
        "simulated FDB. Means are weighted by the deflator.",
    )
    charts = [
        (title, share_lines(each.first_year, each.series)) for title, each in numbered.items()
    ]
    yield Panels("Assumptions 1 to 4, by year", dict(charts[:4]))
    yield Panels("Assumptions 5 to 10, by year", dict(charts[4:]))
