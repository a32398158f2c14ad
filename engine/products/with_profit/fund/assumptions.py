"""The ten assumptions behind the bounds (Kienbacher 2023, ch. 4), measured on a run.

The limits are Lidstone's, set near what she accepts. She gives only the 0.5% of MV₀.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ....core.arrays import Floats
from ....core.controls import Record
from .bounds import BoundsInputs, share_left
from .layout import FundItem
from .measured import RARELY, RecordedRun, ratio

_SMALL, _STEADY = 0.005, 0.2


class Measure(Record):
    """A share that measures an assumption, and the limit that it must not pass."""

    name: str
    value: float
    limit: float

    @property
    def holds(self) -> bool:
        return self.value <= self.limit + 1e-12


class AssumptionTest(Record):
    """The test of one assumption. Each of `series` is a share, by year from `first_year`."""

    statement: str
    holds: bool
    measures: list[Measure]
    first_year: int
    series: dict[str, list[float]]


def _test(
    statement: str,
    measures: Mapping[str, tuple[float, float]],
    first_year: int,
    series: Mapping[str, Floats],
) -> AssumptionTest:
    taken = [Measure(name=n, value=value, limit=limit) for n, (value, limit) in measures.items()]
    return AssumptionTest(
        statement=statement,
        holds=all(each.holds for each in taken),
        measures=taken,
        first_year=first_year,
        series={name: values.tolist() for name, values in series.items()},
    )


def _unsteadiness(values: Floats) -> float:
    return float(values.std() / values.mean()) if values.any() else 0.0


def _run_off(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    stocks = {
        "Provisions": run.provisions,
        "Surplus fund": run[FundItem.SURPLUS_FUND],
        "Gains": run.gains,
    }
    series = {
        name: (v * run.deflator).mean(axis=1) / run.market_value for name, v in stocks.items()
    }
    left = max(abs(values[-1]) for values in series.values())
    return _test("Nothing is left at the end", {"Value left, over MV₀": (left, _SMALL)}, 0, series)


def _geometric(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    left, assumed = (
        run.mean(run.provisions) / given.provisions,
        share_left(given.half_life, run.years),
    )
    measures = {"Largest gap, over today's": (np.abs(left - assumed).max(), 0.1)}
    return _test("Provisions fall geometrically", measures, 0, {"Run": left, "Assumed": assumed})


def _bonus_share(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    provisions = run.mean(run.provisions)[run.material]
    all_, new = (
        run.mean(v)[run.material] / provisions for v in (run.bonuses, run[FundItem.NEW_BONUSES])
    )
    allowed = given.bonus_share * np.minimum(np.arange(len(new)) / given.half_life, 1)
    early = np.arange(len(new)) <= given.half_life
    measures = {
        "Variation of the share over time": (_unsteadiness(all_), _STEADY),
        "Largest early excess of new bonuses": ((new - allowed)[early].max(), 0.0),
    }
    series = {"All": all_, "New": new, "Allowed": allowed}
    return _test("Bonuses are a fixed share of provisions", measures, 0, series)


def _surplus_fund_share(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    share = ratio(run.mean(run[FundItem.SURPLUS_FUND]), run.mean(run.provisions))[run.material]
    measures = {"Variation of the share over time": (_unsteadiness(share), _STEADY)}
    series = {"Run": share, "Assumed": np.full(len(share), given.surplus_fund_share)}
    return _test("So is the surplus fund", measures, 0, series)


def _surrender_gains(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    gains = ratio(run.mean(run[FundItem.PENALTIES][1:]), run.mean(run[FundItem.NEW_BONUSES][:-1]))
    measures = {"Highest penalties over new bonuses": (gains.max(), given.technical_gains)}
    series = {"Penalties": gains, "γ": np.full(len(gains), given.technical_gains)}
    return _test("Surrender gains are at most technical gains", measures, 1, series)


def _declared_share(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    short = run.declared_shares < given.declared_share
    due = given.declared_share * given.policyholder_share * run[FundItem.PROFIT]
    by_year = (run[FundItem.DECLARED] < due * (1 - 1e-12)).mean(axis=1)[run.material]
    measures = {"Profitable years that declare less": (short.mean() if len(short) else 0.0, RARELY)}
    return _test("At least ν of a profit is declared", measures, 0, {"Scenarios below ν": by_year})


def _payout_pattern(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    left, declared = share_left(given.half_life, run.years), run.mean(run[FundItem.DECLARED])
    owed = np.cumsum(ratio(declared, left))[:-1] * -np.diff(left) / run.market_value
    paid = (
        run[FundItem.BONUSES_PAID]
        - run[FundItem.INTEREST_ON_BONUSES_PAID]
        + run[FundItem.PENALTIES]
    )
    # The last year is left out: the whole geometric tail falls on it, as assumption 2 shows.
    paid, owed = run.mean(paid)[1:-1] / run.market_value, owed[:-1]
    measures = {"Largest gap in a year, over MV₀": (np.abs(paid - owed).max(initial=0), _SMALL)}
    return _test("Bonuses are paid out geometrically", measures, 1, {"Run": paid, "Assumed": owed})


def _technical_rates(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    rates = {
        "ρ": ratio(run[FundItem.TECHNICAL_INTEREST][1:], (run.provisions - run.bonuses)[:-1]),
        "γ": ratio(run.other_surplus, run.provisions[:-1]),
    }
    spread = {f"Deviation of {n}": v.std(axis=1)[run.material[:-1]] for n, v in rates.items()}
    measures = {
        f"{name} across scenarios": (float(np.median(v)), 0.001) for name, v in spread.items()
    }
    return _test("Technical rate and gains are not random", measures, 1, spread)


def _predictable_return(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    """Test assumption 9 by a regression on last year's figures, which overstates the surprise."""
    book = run[FundItem.BOOK_VALUE]
    returns = np.append(0 * book[:1], ratio(run[FundItem.BOOK_RETURN][1:], book[:-1]), axis=0)
    surprise = np.zeros(run.years)
    for t in np.flatnonzero(run.material[:-1]):
        known = np.array(
            [np.ones(book.shape[1]), run.rates[t], ratio(run.gains[t], book[t]), returns[t]]
        )
        normal = np.einsum("is,js->ij", known, known), np.einsum("is,s->i", known, returns[t + 1])
        fitted = np.einsum("i,is->s", np.linalg.lstsq(*normal, rcond=1e-12)[0], known)
        surprise[t] = np.std(returns[t + 1] - fitted)
    assumed = -np.diff(share_left(given.gains_half_life, run.years)) * given.unrealised_gains
    realised, assumed = run.realised / run.market_value, assumed / run.market_value
    measures = {
        "Deviation of the surprise in book returns": (
            float(np.median(surprise[run.material[:-1]])),
            0.01,
        ),
        "Largest gap in gains realised, over MV₀": (np.abs(realised - assumed).max(), _SMALL),
    }
    series = {"Gains realised": realised, "Assumed": assumed, "Surprise": surprise}
    return _test("Book returns are predictable", measures, 1, series)


def _steady_books(run: RecordedRun, given: BoundsInputs) -> AssumptionTest:
    books = {
        "Bonuses": run[FundItem.NEW_BONUSES][1:],
        "Provisions": run.provisions[1:],
        "Surplus fund": run[FundItem.SURPLUS_FUND][1:],
    }
    market = {"One-year rate": run.rates, "Deflator": run.deflator[1:]}
    widest, least = (
        max(map(run.variation, books.values())),
        min(map(run.variation, market.values())),
    )
    series = {
        n: ratio(v.std(axis=1), np.abs(v.mean(axis=1)))[run.material[1:]]
        for n, v in (books | market).items()
    }
    measures = {"Highest variation of a book item": (widest, least / 4)}
    return _test("Book items vary far less than markets", measures, 1, series)


_ASSUMPTIONS: tuple[Callable[[RecordedRun, BoundsInputs], AssumptionTest], ...] = (
    _run_off,
    _geometric,
    _bonus_share,
    _surplus_fund_share,
    _surrender_gains,
    _declared_share,
    _payout_pattern,
    _technical_rates,
    _predictable_return,
    _steady_books,
)


def assumption_tests(run: RecordedRun, given: BoundsInputs) -> list[AssumptionTest]:
    """Return the tests of the ten assumptions, in Kienbacher's order."""
    return [measure(run, given) for measure in _ASSUMPTIONS]
