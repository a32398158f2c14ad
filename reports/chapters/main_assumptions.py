"""The assumptions that the company chose, in brief. The annex has every setting."""

from collections.abc import Iterator

from ...engine.core.schema import Unit
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block, Paragraph, Table, row
from ..figures import basis_points, percent
from .assumptions import value_text

TITLE = "Main assumptions"

_MATURITIES, _MOST_SETTINGS = (1, 5, 10, 20, 30, 50), 12


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    curve, scenarios = results.curve, results.scenarios
    with_va = f", with a volatility adjustment of {basis_points(curve.va)} bp" if curve.va else ""
    yield Paragraph(
        f"Cash flows are discounted on the risk-free curve{with_va}. "
        + (
            f"Options and guarantees are valued in {scenarios.count:,} scenarios."
            if scenarios
            else "There is one scenario, the forward curve, so guarantees carry no time value."
        )
    )
    years = [each for each in _MATURITIES if each <= len(curve.rates)]
    yield Table(
        "Spot rates, by maturity in years",
        ["", *map(str, years)],
        [row("Risk-free rate", *(percent(curve.rates[each - 1]) for each in years))],
    )
    rows = []
    for name, portfolio in results.portfolios.items():
        stated = [
            f"{each.key} {value_text(each)}"
            for each in portfolio.assumptions
            if not (each.is_default or each.family or each.unit is Unit.NONE)
        ]
        if more := stated[_MOST_SETTINGS:]:
            stated[_MOST_SETTINGS:] = [f"and {len(more)} more"]
        tables = ", ".join(dict.fromkeys(each.table for each in portfolio.mortality))
        rows.append(row(name, tables, " · ".join(stated), link=f"assumptions.{name}"))
    yield Table(
        "The basis of each portfolio",
        ["Portfolio", "Mortality", "Rates and amounts that close.toml states"],
        rows,
        "A list runs by policy year. The annex explains each setting, with the defaults and the "
        "tables of assumptions.",
    )
