"""The risk margin's part of the chapter on the balance sheet."""

from collections.abc import Iterator

from ...engine.solvency.risk_margin import RiskMargin
from ..charts import amount_lines
from ..document import Block, Chart, Paragraph, Table, row
from ..figures import amount, percent

_YEARS = (0, 1, 5, 10, 20, 30)
_NAMES = {"lac_tp": "LAC TP"}


def blocks(margin: RiskMargin, articles: str, currency: str) -> Iterator[Block]:
    yield Paragraph(
        f"The risk margin (Articles {articles}) is the cost, "
        f"at {percent(margin.cost_of_capital)} a year, of the capital of an insurer that takes "
        f"the business over. That capital is {currency} {amount(margin.scr[0])} today. "
        + _method(margin, currency)
    )
    lines = amount_lines(0, {"Reference SCR": margin.scr}, currency, "Years")
    yield Chart("Run-off of the capital behind the risk margin", lines, 1.8)
    if margin.by_risk:
        years = [year for year in _YEARS if year < len(margin.scr)]
        yield Table(
            f"The reference undertaking's SCR by risk, {currency}",
            ["", *(f"Year {year}" for year in years)],
            [
                *(
                    row(_NAMES.get(risk, risk.capitalize()), *(amount(by[year]) for year in years))
                    for risk, by in margin.by_risk.items()
                ),
                row("SCR", *(amount(margin.scr[year]) for year in years), style="total"),
            ],
            "The charges are gross, and before diversification.",
        )


def _method(margin: RiskMargin, currency: str) -> str:
    if margin.method == "drivers":
        return "Each risk of each portfolio runs off on its own driver."
    text = ""
    if margin.years_valued:
        text = (
            "For later years the policies are aged, and each stress is applied to them anew; the "
            f"years between those valued are interpolated. That gives {currency} "
            f"{amount(margin.total)}, where drivers give {amount(margin.by_drivers)}. "
        )
    if margin.on_drivers:
        text += f"These cannot be aged, and so run off on drivers: {', '.join(margin.on_drivers)}."
    return text.strip()
