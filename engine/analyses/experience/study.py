"""Sets the exits between two or more closes against the assumptions of the last."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ...basis.assumptions import AGE, POLICY_YEAR, TIME_KEYS, Key
from ...core.controls import Control
from ...core.faults import Fault, InputError, SettingError
from ...inputs.files import CLOSE_FILE
from ...inputs.loaded_close import LoadedClose
from ...inputs.period import Exits
from ...products.decrements import Cause, Decrement, HasDecrements
from ...products.sources import Sources
from ...valuation.portfolio import Portfolio
from .credibility import FULL_CREDIBILITY, CredibleTable, axes_of, credible_rows
from .exposure import Observation, Period
from .groups import declared, key_for, shown_bands, values_of
from .records import CauseExperience, Experience, Group, PortfolioExperience, Unmatched

VANISHED = "left without a cause"
CONTRADICTED = "has an exit, but its lives are still in force, or were fewer"
NOT_OBSERVED = "the exit is of no life that the opening file had at risk"
NOT_EXPOSED = "the exit is of a kind, or on a day, for which the policy has no rate"
_MOST_GROUPS, _MOST_LISTED = 200, 10_000


@dataclass(frozen=True)
class Question:
    """The columns by which to group, and those that the new tables get as further keys."""

    by: Sequence[str] = ()
    table_by: Sequence[str] = ()
    full_credibility: float = FULL_CREDIBILITY


def study(closes: Sequence[LoadedClose], question: Question) -> tuple[Experience, list[Control]]:
    """Return the experience from the first close to the last, and the controls of its data."""
    closes = sorted(closes, key=lambda each: each.settings.valuation_date)
    _check(closes, question)
    work, portfolios = _Study(closes, question), dict[str, PortfolioExperience]()
    for name, portfolio in closes[-1].portfolios_read.items():
        if not isinstance(portfolio.product, HasDecrements):
            work.notes.append(f"{name} is left out: its product has no yearly deaths and lapses.")
        elif found := work.portfolio(portfolio, len(portfolios) + 1):
            portfolios[name] = found
    if not portfolios:
        raise InputError(Fault(CLOSE_FILE, "no portfolio can be followed from close to close"))
    for name in {*question.by, *question.table_by} - work.columns_found:
        raise InputError(Fault(name, "is no column that a portfolio has in every policy file"))
    work.account_for_the_rest()
    experience = Experience(
        dates=[each.settings.valuation_date for each in closes],
        full_credibility=question.full_credibility,
        portfolios=portfolios,
        problems=dict(work.problems),
        unmatched=work.unmatched,
        notes=work.notes,
    )
    meanings = {
        "every policy that left has a cause": (VANISHED, "Rows that lost lives without an exit."),
        "no exit is still in force": (CONTRADICTED, "Rows whose exits and lives do not add up."),
    }
    return experience, [
        Control.at_most(name, work.problems[problem], 0, meaning)
        for name, (problem, meaning) in meanings.items()
    ]


def with_earlier_files(closes: Sequence[LoadedClose]) -> LoadedClose:
    """Return the last close, with the others' settings, policies and exits among its files."""
    *earlier, last = sorted(closes, key=lambda each: each.settings.valuation_date)
    files = dict(last.files)
    for close in earlier:
        policies = (each.product.settings.policies for each in close.portfolios.values())
        for key in filter(None, (CLOSE_FILE, close.settings.exits, *policies)):
            day, file = close.settings.valuation_date, close.files[key]
            files[f"{day}/{key}"] = replace(file, name=f"{day}/{file.name}", rows=None)
    return replace(last, files=files)


def _check(closes: Sequence[LoadedClose], question: Question) -> None:
    dates = {each.settings.valuation_date for each in closes}
    if len(dates) < max(len(closes), 2):
        raise InputError(Fault("folders", "give two or more closes, each of another date"))
    if len({each.settings.currency for each in closes}) > 1:
        raise InputError(Fault("folders", "the closes are in different currencies"))
    if closes[-1].exits is None:
        raise InputError(Fault(CLOSE_FILE, "is missing in the last close", key="exits"))
    if not 1 <= question.full_credibility <= 1e9:
        raise InputError(Fault("--full-credibility", "must be between 1 and 1,000,000,000"))


class _Study:
    """A period's exits are in the file of the first close, from its end on, that names one."""

    def __init__(self, closes: Sequence[LoadedClose], question: Question) -> None:
        self.closes, self.question = closes, question
        self.exits: list[Exits] = [
            next(each.exits for each in closes[end:] if each.exits) for end in range(1, len(closes))
        ]
        self.used = [np.zeros(len(each.rows), dtype=bool) for each in self.exits]
        self.problems: Counter[str] = Counter()
        self.unmatched: list[Unmatched] = []
        self.notes: list[str] = []
        self.columns_found: set[str] = set()

    def portfolio(self, tested: Portfolio, number: int) -> PortfolioExperience | None:
        parts: dict[Cause, list[pd.DataFrame]] = defaultdict(list)
        exits: dict[str, float] = defaultdict(float)
        ended, decrements = 0.0, dict[Cause, Decrement]()
        for place, period in self._periods(tested):
            seen = Observation(period)
            decrements = dict(seen.product.decrements(seen.rows, 0 * seen.risk.months))
            tables = [each.table for each in decrements.values() if each.table]
            names = [key.column.name for table in tables for key in table.keys]
            own = self.closes[place].portfolios[tested.name]
            file = self.closes[place].files[own.product.settings.policies]
            columns = {
                self._spelled(tested, name): values
                for name in (*self.question.by, *self.question.table_by, *names)
                if self._spelled(tested, name) not in TIME_KEYS
                and (values := values_of(period.opening, file, name)) is not None
            }
            counted = np.zeros(len(seen.row), dtype=bool)
            for cause, cells in seen.cells():
                counted[cells["stay"][cells["actual"] > 0]] = True
                more = {name: values[cells["row"]] for name, values in columns.items()}
                parts[cause].append(cells.assign(**more))
            self._account(place, period, seen, counted, file.name)
            ended += float(seen.ended.sum())
            for cause in Cause:
                exits[cause] += float(seen.lives[seen.cause == cause].sum())
        causes = {
            str(cause): self._cause(tested, number, cause, decrements[cause], cells)
            for cause, each in parts.items()
            if len(cells := pd.concat(each, join="inner", ignore_index=True))
            and (cells["expected"].any() or cells["actual"].any())
        }
        return PortfolioExperience(causes=causes, exits=exits, ended=ended) if parts else None

    @staticmethod
    def _spelled(portfolio: Portfolio, name: str) -> str:
        return column.name if (column := declared(portfolio, name)) else name

    def _periods(self, tested: Portfolio) -> Iterator[tuple[int, Period]]:
        name, product = tested.name, tested.product
        for place, (before, after) in enumerate(pairwise(self.closes)):
            first, last = before.settings.valuation_date, after.settings.valuation_date
            opening, closing = before.portfolios.get(name), after.portfolios.get(name)
            if not opening or any(
                type(each.product) is not type(product) for each in (opening, closing) if each
            ):
                self.notes.append(f"{name} is not observed from {first} to {last}: it is new.")
                continue
            then = type(product)(product.settings, Sources.among(product.tables, first))
            try:
                opening = opening.with_product(then)
            except SettingError as error:
                cause = f"the policies of {first} do not fit the last close: {error}"
                raise InputError(Fault(CLOSE_FILE, cause, key=f"portfolio.{name}")) from None
            exits = self.exits[place]
            among = exits.between(first, last) & (exits.portfolio == name)
            yield place, Period(opening, closing, first, last, exits, among)

    def _cause(
        self, tested: Portfolio, number: int, cause: Cause, assumed: Decrement, cells: pd.DataFrame
    ) -> CauseExperience:
        def keys(names: Sequence[str]) -> dict[str, Key | None]:
            found: dict[str, Key | None] = {}
            for given in names:
                if (name := self._spelled(tested, given)) in cells:
                    self.columns_found.add(given)
                    column, found[name] = declared(tested, name), None
                    if column and not column.choices:
                        found[name] = key_for(column, cells[name].to_numpy())
            return found

        usual = [
            AGE.name if cause is Cause.DEATH or POLICY_YEAR.name not in cells else "policy_year"
        ]
        grouped, more = keys([*usual, *self.question.by]), keys(self.question.table_by)
        by = {name: list(_groups(cells, name, key)) for name, key in grouped.items()}
        table = None
        if assumed.table:
            plain = re.fullmatch(r"[a-z0-9_]{1,60}", tested.name)
            axes, full = axes_of(assumed.table, more, cells), self.question.full_credibility
            table = CredibleTable(
                setting=assumed.setting,
                file=f"tables/{tested.name if plain else f'portfolio-{number}'}"
                f"-{assumed.setting}.csv",
                rows=credible_rows(cause, assumed.table, axes, cells, full),
            )
        return CauseExperience(total=Group.of("All", cells), by=by, table=table)

    def _account(
        self, place: int, period: Period, seen: Observation, counted: np.ndarray, file: str
    ) -> None:
        self.used[place][seen.used] = True
        rows, exits, name = seen.rows, period.exits, period.opening.name
        for problem, broken in ((VANISHED, seen.vanished > 0), (CONTRADICTED, seen.contradicted)):
            for i in np.flatnonzero(broken):
                self._list(problem, name, rows.ids[i].as_py(), place, file, rows.rows[i])
        studied = np.isin(seen.cause, (Cause.DEATH, Cause.LAPSE, Cause.TRANSFER)) & (seen.lives > 0)
        for i in seen.used[(studied & ~counted)[len(rows) :]]:
            self._list(NOT_EXPOSED, name, exits.ids[i].as_py(), place, exits.file, exits.rows[i])

    def account_for_the_rest(self) -> None:
        """List the exits that no observed life has, and count those of other times."""
        dates = [each.settings.valuation_date for each in self.closes]
        left_out = [
            name
            for name, each in self.closes[-1].portfolios_read.items()
            if not isinstance(each.product, HasDecrements)
        ]
        read = {id(each): np.zeros(len(each.rows), dtype=bool) for each in self.exits}
        for place, exits in enumerate(self.exits):
            within = exits.between(dates[place], dates[place + 1])
            read[id(exits)] |= within
            for i in np.flatnonzero(
                within & ~self.used[place] & ~np.isin(exits.portfolio, left_out)
            ):
                name, policy = str(exits.portfolio[i]), exits.ids[i].as_py()
                self._list(NOT_OBSERVED, name, policy, place, exits.file, exits.rows[i])
        if outside := sum(int((~each).sum()) for each in read.values()):
            self.notes.append(f"Exits dated outside the periods of their files: {outside:,}.")
        earlier = {name for close in self.closes for name in close.portfolios}
        for name in sorted(earlier - set(self.closes[-1].portfolios_read)):
            self.notes.append(f"{name} is left out: the last close has no such portfolio.")

    def _list(self, problem: str, name: str, policy: str, place: int, file: str, row: int) -> None:
        self.problems[problem] += 1
        if self.problems[problem] <= _MOST_LISTED:
            end = self.closes[place + 1].settings.valuation_date
            self.unmatched.append(
                Unmatched(
                    portfolio=name,
                    policy_id=policy,
                    period_end=end,
                    file=file,
                    row=int(row),
                    problem=problem,
                )
            )


def _groups(cells: pd.DataFrame, name: str, key: Key | None) -> Iterator[Group]:
    if key:
        labels = dict(enumerate(shown_bands(key)))
        for band, own in cells.groupby(key.band(cells[name])):
            yield Group.of(labels[int(str(band))], own)
        return
    if (count := cells[name].nunique()) > _MOST_GROUPS:
        raise InputError(Fault(name, f"has {count:,} codes, where a study shows {_MOST_GROUPS}"))
    yield from (Group.of(str(code), own) for code, own in cells.groupby(name))
