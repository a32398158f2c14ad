"""The product `multi_state`: its checks and controls."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...basis.health_risks import Event
from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Bools, Floats, Ints
from ...core.controls import Control, Finding
from ...core.schema import Column
from .. import lives, protocol
from ..ageing import Ages, joined
from ..by_class import LAPSE, Classes, of_all_classes
from ..capabilities import HasWorstCase, Unbundles
from ..cross_checks import random_subset
from ..policies import Policies
from ..profiles import Columns, Keys, Profiles
from ..protocol import (
    WORST_CASE,
    Economy,
    LineOfBusiness,
    Outcome,
    PolicyValues,
    Product,
    Projection,
    RowFault,
)
from ..sources import Sources
from . import ageing, health, lapses
from . import settings as given
from .book import Book, extent, months_to_run
from .contracts.checks import check_rates
from .contracts.contract import Contract
from .contracts.terms import grid_for
from .projection import MultiStateProjection

# The two directions are different discretisations, each good to this at the default step.
_SOLVER_ERROR = 1e-6


class MultiState(Product[given.MultiStateSettings], HasWorstCase, Unbundles, Ages):
    title = "Multi-state contracts"
    manual_page = "multi-state"
    settings_type = given.MultiStateSettings
    columns = (given.AGE, given.STATE, lives.COUNT)
    method_note = (
        "Each policy moves between the contract's states as a Markov chain, from its present age "
        "and state. Payments fall due as the contract says, on dates counted from the birthday. "
        "Costs fall due at the start of each period in force."
    )

    def __init__(self, settings: given.MultiStateSettings, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.line_of_business = LineOfBusiness[settings.line_of_business.upper()]
        self.contract = sources.contract(settings.contract)
        given.check_columns(self.contract)
        if settings.lapse is not None:
            lapses.check_transition(self.contract)
        columns = given.columns_of(self.contract)
        self.classes = Classes(settings, sources, columns, self._entry_ages)
        self.lapse_years = self.classes.years(LAPSE)

    def policy_columns(self) -> Sequence[Column]:
        columns = {each.name: each for each in self.classes.columns}
        if self.lapse_years > 1:
            columns[lives.AGE_AT_ENTRY.name] = lives.AGE_AT_ENTRY
        return tuple(columns.values())

    def _entry_ages(self, columns: Columns) -> Keys:
        """Return them where lapses depend on them, and 0 for all who have reached the last rate."""
        if self.lapse_years == 1:
            return []
        entry = columns["age_at_entry"]
        return [entry * (columns["age_months"] // 12 - entry < self.lapse_years - 1)]

    @property
    def options(self) -> Sequence[Option]:
        return (Option.SURRENDER,) if self.contract.of_risk("lapse").any() else ()

    @property
    def exposed_to_revision(self) -> bool:
        return self.settings.exposed_to_revision

    @property
    def exposed_to_disability(self) -> bool:
        return bool(self.contract.of_risk("disability", "recovery").any())

    def with_options_or_guarantees(self, policies: Policies, values: PolicyValues) -> Bools:
        """Return the rows for which a lapse today would pay something or leave some cover."""
        return np.asarray(np.nan_to_num(values.exit_values[Option.SURRENDER]) != 0)

    def unbundled(self, policies: Policies, economy: Economy) -> Sequence[tuple["_Part", Policies]]:
        is_health = self.line_of_business is LineOfBusiness.HEALTH
        if not (is_health and self.settings.unbundle and health.is_bundled(self.contract)):
            return []
        shares = np.empty(len(policies))
        for book, own in self._by_lapses(policies, economy):
            shares[own] = health.health_shares(book, policies.take(own))
        by_line = {LineOfBusiness.HEALTH: shares, LineOfBusiness.OTHER_LIFE: 1 - shares}
        return [
            (_Part(self, line), policies.with_columns(**{health.PREMIUM_SHARE: share}))
            for line, share in by_line.items()
        ]

    def event_benefits(
        self, policies: Policies, values: PolicyValues, economy: Economy
    ) -> Mapping[Event, Floats]:
        is_split = self.settings.unbundle and health.is_bundled(self.contract)
        # No one lapses in an event, so any class's rates serve.
        book = self.book(policies, economy)
        return health.event_benefits(book, policies, with_death=not is_split)

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        age, state, states = (
            policies["age_months"],
            policies["state"],
            self.contract.settings.states,
        )
        yield RowFault(
            months_to_run(policies) <= 0,
            "age_months",
            lambda i: f"the contract has ended, at age {policies['end_age'][i]}",
        )
        yield RowFault(
            ~self.contract.in_force[self.contract.cells.first[state]],
            "state",
            lambda i: f"the contract has ended: nothing can follow '{states[state[i]]}'",
        )
        yield from self.classes.gaps(policies)
        if (months := policies.columns.get(given.MONTHS_IN_STATE.name)) is not None:
            yield RowFault(
                (months == given.NO_DURATION) & (self.contract.cells.count[state] > 1),
                given.MONTHS_IN_STATE.name,
                lambda i: f"is empty, but the contract depends on the time in '{states[state[i]]}'",
            )
            yield RowFault(months > age, given.MONTHS_IN_STATE.name, lambda _: "is above the age")
        if self.contract.discrete:
            cause = "must be a whole number of years, since the contract has yearly probabilities"
            yield RowFault(age % 12 != 0, "age_months", lambda _: cause)
        if given.is_deferred(self.contract) or self.lapse_years > 1:
            late = 12 * policies["age_at_entry"] > age
            yield RowFault(late, "age_at_entry", lambda _: "is above the age today")

    def check_settings(self, policies: Policies) -> None:
        given.check_boundary(self.settings, self.contract)
        for contract in dict.fromkeys(contract for contract, _ in self._terms(policies)[1]):
            check_rates(contract, *extent(policies))

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        books = self._by_lapses(policies, economy)
        return joined([ageing.aged(book, policies.take(own), months) for book, own in books])

    def order(self, policies: Policies) -> Ints:
        keys = [policies["end_age"], policies["age_months"]]
        return np.lexsort([*keys, policies["sex"]] if self.contract.by_sex else keys)

    def strata(self, policies: Policies) -> tuple[Sequence[str], Ints]:
        """Return the states as strata: the few claims in payment may hold most of the reserve."""
        return self.contract.settings.states, policies["state"]

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        is_chosen = "line_of_business" in self.settings.model_fields_set
        if self.exposed_to_disability and not is_chosen:
            yield Finding(
                subject="disability cover in the life module",
                text="Income protection is health business (Art. 55). Set line_of_business = "
                '"health", or "other_life" if the cover cannot be split off from life cover.',
            )
        if values.present_values[protocol.PREMIUMS].any() and not self.options:
            yield Finding(
                subject="no lapses",
                text='Premiums are due, but the contract has no transition with risk "lapse". '
                "So lapse up and down do not move it. In mass lapse a policy can only become "
                "paid-up, and only if paid_up_right allows.",
            )

    def controls(
        self, policies: Policies, values: PolicyValues, outcome: Outcome
    ) -> Iterator[Control]:
        shortfall = values.best_estimates[0] - values.figures[WORST_CASE]
        yield Control.at_most(
            "no worst case lies below its best estimate",
            max((shortfall / _gross(values)).max(), 0),
            _SOLVER_ERROR,
            "Largest excess of a policy's best estimate, relative to its gross flows.",
        )

    def cross_checks(self, policies: Policies, economy: Economy) -> Iterator[Control]:
        classes, _ = self.classes.among(policies)
        subset = random_subset(policies, classes.of(policies.columns) == 0)
        book = self.book(policies, economy)
        forwards = MultiStateProjection(book, [BASE]).contribute(subset).values
        gap = book.backwards(subset, BASE, worst=False) - forwards.best_estimates[0]
        gap += forwards.present_values.get(protocol.INVESTMENT, 0.0)
        yield Control.at_most(
            "Thiele's equation agrees with the projection",
            np.abs(gap / _gross(forwards)).max(),
            _SOLVER_ERROR,
            f"Largest gap among {len(subset)} policies between the reserve solved backwards and "
            "the cash flows projected forwards, relative to gross flows.",
        )

    def horizon_months(self, policies: Policies) -> int:
        """Return the months to the end, also of the contract as written, for the report."""
        written = self.contract.settings
        return max(int(months_to_run(policies).max()), 12 * (written.end_age - written.entry_age))

    def book(self, policies: Policies, economy: Economy) -> Book:
        """Return the policies on the grid, with the costs and lapses of their first class."""
        return Book(*self._terms(policies)[1][0], policies, economy.curve)

    def _terms(
        self, policies: Policies
    ) -> tuple[Profiles, list[tuple[Contract, given.MultiStateSettings]]]:
        """Return the classes, and each one's contract and settings."""
        classes, by_class = self.classes.among(policies)
        (entry_ages,) = self._entry_ages(classes.typical) or [np.zeros(len(classes), int)]
        return classes, [
            (lapses.with_lapses(self.contract, settings.lapse, age), settings)
            if isinstance(settings.lapse, list)
            else (self.contract, settings)
            for settings, age in zip(by_class, entry_ages.tolist(), strict=True)
        ]

    def _books(self, policies: Policies, economy: Economy) -> tuple[Profiles, list[Book]]:
        """Return the classes, and their books on the finest grid that any of them needs."""
        classes, terms = self._terms(policies)
        ages_and_sexes = extent(policies)
        grid = max((grid_for(contract, *ages_and_sexes) for contract, _ in terms), key=len)
        return classes, [Book(*each, policies, economy.curve, grid) for each in terms]

    def _by_lapses(self, policies: Policies, economy: Economy) -> list[tuple[Book, Bools]]:
        """Return a book for each set of policies that have the same rates."""
        if self.settings.lapse is None:
            return [(self.book(policies, economy), np.ones(len(policies), dtype=bool))]
        classes, books = self._books(policies, economy)
        of = classes.of(policies.columns)
        return [(book, of == number) for number, book in enumerate(books)]

    def _projection_of(self, book: Book, stresses: Sequence[BasisShift]) -> Projection:
        return MultiStateProjection(book, stresses)

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> Projection:
        classes, books = self._books(policies, economy)
        return of_all_classes(classes, [self._projection_of(book, stresses) for book in books])

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        book = self.book(policy, economy)
        (_, now, end, _), (bands,) = book.spans(policy)[0], book.bands.values()
        starts = slice(now, end, book.steps_per_period)
        kind = "probability" if self.contract.discrete else "intensity"
        return {
            "age": book.grid.ages[starts, 0],
            **{
                f"{kind}_{each.source}_to_{each.target}": bands.best[starts, 0, k]
                for k, each in enumerate(self.contract.transitions)
            },
            "discount_factor": book.discount[: -1 : 2 * book.steps_per_period],
        }


class _Part(MultiState):
    """The health benefits of a portfolio, or its life benefits, with their share of the rest."""

    def __init__(self, whole: MultiState, line: LineOfBusiness) -> None:
        super().__init__(whole.settings, Sources.among(whole.tables, whole.valuation_date))
        self.line_of_business = line
        is_health = line is LineOfBusiness.HEALTH
        self.benefits = (health.health_benefits if is_health else health.life_benefits)(
            self.contract
        )

    @property
    def exposed_to_revision(self) -> bool:
        payments = len(self.contract.settings.payment)  # which are the first items
        return super().exposed_to_revision and bool(self.benefits[:payments].any())

    @property
    def exposed_to_disability(self) -> bool:
        """That stress is measured on the whole contract, which loses its premiums too."""
        return False

    def lives(self, policies: Policies) -> Floats:
        return np.asarray(policies["count"] * policies[health.PREMIUM_SHARE])

    def _projection_of(self, book: Book, stresses: Sequence[BasisShift]) -> Projection:
        return health.PartProjection(book, stresses, self.benefits)


def _gross(values: PolicyValues) -> Floats:
    return sum(values.present_values.values(), np.full(len(values.death_benefit), 1e-9))
