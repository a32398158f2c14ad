"""The assumptions that the company chose, in brief. The annex has every setting."""

from collections.abc import Iterator, Sequence

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.valuation.records import Assumption
from ..document import Block, Paragraph, Table, row
from ..figures import ABSENT, basis_points, percent
from .assumptions import value_text

TITLE = "Main assumptions"

_MATURITIES = 1, 5, 10, 20, 30, 50
# By column, the keys of the settings that it shows, and the word that goes before each value.
_SHOWN = {
    "Mortality": {
        "contract": "as in",
        "mortality": "",
        "mortality.table": "",
        "mortality.male": "men",
        "mortality.female": "women",
        "mortality.trend": "trend",
        "mortality_factor": "times",
    },
    "Yearly take-up rates": {
        "lapse": "lapse",
        "surrender": "surrender",
        "partial_surrender": "partial surrender",
        "transfer": "transfer",
        "paid_up": "paid-up",
        "dynamic_lapse.cap": "dynamic lapse up to",
    },
    "Expenses": {
        "expenses.maintenance": "yearly",
        "expenses.acquisition": "at the start",
        "expenses.per_claim": "per claim",
        "expenses.inflation": "inflation",
        "expense_loading": "on provisions",
        "expenses.on_premium": "on premiums",
        "expenses.maintenance_on_premium": "on premiums",
        "expenses.on_account": "on accounts",
        "expenses.on_fund": "on funds",
        "investment_expenses": "on investments",
    },
}
_TABLE_KEYS = "mortality", "mortality.table", "mortality.male"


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
        own = portfolio.assumptions
        mortality, *others = (_stated(words, own) for words in _SHOWN.values())
        if not any(each.key in _TABLE_KEYS for each in own):  # a law, or a table for each class
            tables = dict.fromkeys(each.table for each in portfolio.mortality)
            mortality = "; ".join(filter(None, (*tables, mortality)))
        cells = (each or ABSENT for each in (mortality, *others))
        rows.append(row(name, *cells, link=f"assumptions.{name}"))
    yield Table(
        f"The basis of each portfolio, {results.currency}",
        ["Portfolio", *_SHOWN],
        rows,
        "A list runs by policy year, and its last value goes on. Values with a slash between them "
        "are those of different accounting products. The annex has every setting, with the funds' "
        "management rules and dynamic lapses.",
    )


def _stated(words: dict[str, str], settings: Sequence[Assumption]) -> str:
    """Return those of the settings that `words` names and that have an effect, as a phrase."""
    phrases = []
    for key, word in words.items():
        # The tables of an annuity's technical bases are those of its tariff.
        found = [
            each
            for each in settings
            if each.key.removeprefix(f"{each.member}.") == key and each.family != "basis"
        ]
        neutral = 1 if key == "mortality_factor" else 0
        if any(each.value not in (neutral, [neutral]) for each in found):
            values = dict.fromkeys(value_text(each).replace(";", ",") for each in found)
            phrases.append(f"{word} {' / '.join(values)}".strip())
    return "; ".join(phrases)
