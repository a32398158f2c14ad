"""The risk-free curve."""

from collections.abc import Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import CurveResult, Results
from ..charts import rate_lines
from ..document import Block, Chart, Paragraph, Table, row
from ..figures import as_given, long_date, number, percent

TITLE = "Risk-free curve"

_MATURITIES = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150)
_METHODS = {"smith-wilson": "Smith-Wilson", "llfr": "the method in force from 30 January 2027"}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    curve = results.curve
    yield Paragraph(_description(curve))
    parameters = [
        ("Last liquid point, years", number(curve.last_liquid_point)),
        ("Convergence point, years", number(curve.convergence_point)),
        ("Ultimate forward rate", percent(curve.ufr)),
        ("Speed of convergence, alpha", number(curve.alpha, 6)),
        ("Last liquid forward rate, continuous", percent(curve.llfr, 4)),
        ("Its first period starts at, years", number(curve.llfr_start)),
        ("Credit risk adjustment", percent(curve.credit_risk_adjustment)),
        ("Volatility adjustment", percent(curve.va)),
    ]
    if known := [row(name, figure) for name, figure in parameters if figure.value is not None]:
        yield Table("Parameters of the curve", ["Parameter", "Value"], known)
    if not curve.rates:
        return
    series = {"Spot rate": curve.rates, "One-year forward rate": curve.forward_rates}
    columns = {"Spot rate": curve.rates, "Forward rate": curve.forward_rates}
    if curve.va:
        series["Spot rate without VA"] = columns["Spot rate without VA"] = curve.basic_rates
    years = range(1, len(curve.rates) + 1)
    yield Chart("Spot and forward rates", rate_lines(years, series, "Maturity, years", "% a year"))
    yield Table(
        "The curve at selected maturities",
        ["Years", *columns, "Discount factor"],
        [
            row(
                str(year),
                *(percent(rates[year - 1], 3) for rates in columns.values()),
                number(curve.discount_factors[year - 1], 6),
            )
            for year in _MATURITIES
            if year in years
        ],
        "The forward rate is that of the year which ends at the maturity. It is uneven where the "
        "spot rates were rounded before they were published.",
    )


def _description(curve: CurveResult) -> str:
    text = f"The curve comes from {curve.source}"
    if curve.reference_date:
        text += f" of {long_date(curve.reference_date)}, for the region {curve.region}"
    if curve.extrapolation:
        text += f", and is extrapolated by {_METHODS[curve.extrapolation]}"
    if curve.va:
        text += f". It includes a volatility adjustment of {as_given(curve.va, in_percent=True)}"
    else:
        text += ". No volatility adjustment was added"
    return (
        f"{text}. Rates are annual effective, and the forward rate is constant between "
        "maturities. The same curve discounts every cash flow and sets every expected return."
    )
