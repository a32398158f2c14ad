"""A contract as health business: its split by benefit, and its benefits in a catastrophe."""

from collections.abc import Sequence

import numpy as np

from ...basis.health_risks import Event
from ...basis.shift import BASE, BasisShift
from ...core.arrays import Bools, Floats, Ints
from ..policies import Policies
from ..protocol import Figure
from .book import Book
from .contracts.contract import Contract
from .contracts.settings import Payment
from .contracts.terms import AT_END, items, stated_amount
from .projection import MultiStateProjection

PREMIUM_SHARE = "share of the premium"  # no file can have a column of this name


def _ill_states(contract: Contract) -> set[str]:
    """Return the states that a disability leads to, at once or by moves that no stress changes.

    The state at entry counts too if one can recover from it, as for a claim in payment.
    """
    given, moves = contract.settings, contract.settings.transition
    ill = {each.target for each in moves if each.risk == "disability"}
    ill |= {each.source for each in moves if each.risk == "recovery"}
    for _ in given.states:
        onward = {each.target for each in moves if each.risk == "none" and each.source in ill}
        ill |= onward - {given.initial_state}
    return ill


def health_benefits(contract: Contract) -> Bools:
    """Return, by item, whether it is paid because of illness or disability."""
    ill = _ill_states(contract)

    def is_for_illness(state: str, risk: str = "") -> bool:
        return risk == "recovery" or (state in ill and risk not in ("mortality", "lapse"))

    return np.array(
        [
            stated_amount(item) >= 0
            and (
                is_for_illness(item.state)
                if isinstance(item, Payment)
                else is_for_illness(item.target, item.risk)
            )
            for item in items(contract)
        ],
        dtype=bool,
    )


def life_benefits(contract: Contract) -> Bools:
    """Return, by item, whether it is any other benefit, such as one on death or survival."""
    is_benefit = np.array([stated_amount(item) >= 0 for item in items(contract)], dtype=bool)
    return np.asarray(is_benefit & ~health_benefits(contract))


def is_bundled(contract: Contract) -> bool:
    """Return whether the contract has health benefits, and benefits on death or survival too."""
    on_lapse = [getattr(item, "risk", "") == "lapse" for item in items(contract)]
    insured = life_benefits(contract) & ~np.array(on_lapse, dtype=bool)
    return bool(health_benefits(contract).any() and insured.any())


class PartProjection(MultiStateProjection):
    """Some benefits alone, with each row's `PREMIUM_SHARE` of its premiums, lives and costs."""

    def __init__(self, book: Book, stresses: Sequence[BasisShift], benefits: Bools) -> None:
        super().__init__(book, stresses)
        self.benefits = benefits

    def _held(self, chunk: Policies) -> Floats:
        is_shared, is_own = np.append(self.book.is_premium, True), np.append(self.benefits, False)
        weights = np.where(is_shared, chunk[PREMIUM_SHARE][:, None], is_own)
        return np.asarray(super()._held(chunk) * weights)

    def _investment_expenses(self, chunk: Policies, held: Floats) -> tuple[Floats, Floats]:
        """They fall on the whole contract's provision, and are shared like the other costs."""
        shared = super()._held(chunk) * chunk[PREMIUM_SHARE][:, None]
        return super()._investment_expenses(chunk, shared)

    def _figures(self, chunk: Policies, investment: Floats) -> dict[Figure, Floats]:
        return {}


class _Benefits(MultiStateProjection):
    """The value of benefits alone, if only moves of these risks happen, for so many years."""

    def __init__(self, book: Book, risks: Sequence[str] | None = None, years: int = 999) -> None:
        self.risks, self.years = risks, years
        super().__init__(book, [BASE])

    def _best_rates(self, sex: int) -> Floats:
        best = super()._best_rates(sex)
        return best if self.risks is None else best * self.book.contract.of_risk(*self.risks)

    def _spans(self, chunk: Policies) -> Ints:
        spans = super()._spans(chunk)
        return np.minimum(spans, spans[:, [1]] + self.years * self.book.grid.steps_per_year)

    def by_item(self, chunk: Policies) -> Floats:
        """Return each row's present values by [policy, state, item]."""
        held = self._held(chunk)
        units, _ = self._project(chunk, held, in_any_state=True)
        return np.asarray((held[:, None] * units[..., 0])[..., :-1])

    def on_move(self, chunk: Policies, risk: str, benefits: Bools) -> Floats:
        """Return what each row's dearest move of that risk would cost today in these benefits."""
        held = self._held(chunk) * np.append(benefits, False)
        reserves, moves = self.by_item(chunk) @ benefits, self.book.contract.of_risk(risk)
        return np.nan_to_num(self._most_onerous_move(chunk, held, reserves, moves))


def health_shares(book: Book, policies: Policies) -> Floats:
    """Return each row's health benefits over all its benefits, by their values today.

    They are valued in the state at entry, since that is the cover which the premium buys.
    """
    given, projection = book.contract.settings, _Benefits(book)
    state = given.states.index(given.initial_state)
    values = np.concatenate([projection.by_item(each)[:, state] for each in policies.chunks()])
    health, life = values @ health_benefits(book.contract), values @ life_benefits(book.contract)
    return np.asarray(np.divide(health, health + life, out=np.ones(len(life)), where=life > 0))


def event_benefits(book: Book, policies: Policies, *, with_death: bool) -> dict[Event, Floats]:
    """Return each row's benefits on an event, by EIOPA's guidelines 2 to 4 on health catastrophe.

    Someone who is disabled for good may still die. Someone disabled for 12 months has no exit.
    """
    health = health_benefits(book.contract)
    lasting = _Benefits(book, ["mortality", "disability", "none"])
    within_a_year = health & (book.terms.kind != AT_END)
    cases = {
        Event.PERMANENT_DISABILITY: (lasting, "disability", health),
        Event.TWELVE_MONTH_DISABILITY: (_Benefits(book, [], 1), "disability", within_a_year),
    }
    if with_death:
        cases[Event.ACCIDENTAL_DEATH] = lasting, "mortality", life_benefits(book.contract)
    return {
        event: np.concatenate([case.on_move(each, risk, benefits) for each in policies.chunks()])
        for event, (case, risk, benefits) in cases.items()
    }
