"""Projects each cohort once, and scales it by its policies' amounts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...basis.shift import BasisShift, Option
from ...core.arrays import Bools, Floats, Ints
from ...core.kernels.lanes import in_lanes, lane_table, side_by_side
from .. import protocol
from ..investment_expenses import rates_by_basis
from ..paid_up import with_paid_up
from ..policies import Policies
from ..protocol import WORST_CASE, CashFlow, Contribution, Figure, Outcome, PolicyValues, Projection
from .book import Book
from .contracts import kolmogorov
from .contracts.terms import AT_ONCE

ANNUITIES, LUMP_SUMS = protocol.claim_lines("annuities", "lump_sums")


def _cohort_keys(spans: Ints) -> Ints:
    """Return one number for each span, since NumPy sorts rows slowly."""
    return np.asarray(spans[:, :3] @ [1 << 43, 1 << 22, 2] + (spans[:, 3] < spans[:, 2]))


def _if_paid_up(values: PolicyValues) -> Floats:
    """Return the best estimates if all benefits fell to the share that the reserve buys.

    This is for a contract that has no terms of its own. Without a reserve, a policy lapses.
    """
    worth = values.present_values
    reserve = worth[ANNUITIES] + worth[LUMP_SUMS] - worth[protocol.PREMIUMS]
    expenses = worth[protocol.EXPENSES] + worth.get(protocol.INVESTMENT, 0.0)
    return np.where(reserve > 0, reserve + expenses, 0.0)


class MultiStateProjection(Projection):
    def __init__(self, book: Book, stresses: Sequence[BasisShift]) -> None:
        self.book, self.stresses = book, stresses
        # A revision changes only the amounts, so its units are those of another basis.
        unrevised = [replace(stress, revision_factor=1.0) for stress in stresses]
        distinct = list(dict.fromkeys(unrevised))
        self.bases, self.lane_of = self._by_sex(distinct), [distinct.index(s) for s in unrevised]
        self.all_bases = self._by_sex(stresses) if book.settings.investment_expenses else {}
        self.lines = {
            protocol.PREMIUMS: 1.0 * book.is_premium,
            ANNUITIES: 1.0 * book.is_annuity,
            LUMP_SUMS: 1.0 * ~(book.is_premium | book.is_annuity),
            protocol.COMMISSIONS: book.settings.commission * book.is_premium,
        }

    def _by_sex(self, stresses: Sequence[BasisShift]) -> dict[int, list[kolmogorov.Bases]]:
        return {sex: [self._bases(sex, g) for g in in_lanes(stresses)] for sex in self.book.bands}

    def _best_rates(self, sex: int) -> Floats:
        return self.book.bands[sex].best

    def _spans(self, chunk: Policies) -> Ints:
        return self.book.spans(chunk)

    def _figures(self, chunk: Policies, investment: Floats) -> dict[Figure, Floats]:
        return {WORST_CASE: self.book.backwards(chunk, self.stresses[0], worst=True) + investment}

    def _bases(self, sex: int, group: Sequence[BasisShift]) -> kolmogorov.Bases:
        book, contract = self.book, self.book.contract
        best = self._best_rates(sex)
        rates = [
            np.stack([contract.stressed(best, s, first_year=f) for f in (True, False)])
            for s in group
        ]
        costs = side_by_side([book.discounted_costs(stress) for stress in group])
        fatal = contract.of_risk("mortality").astype(float)
        return kolmogorov.Bases(
            book.terms, side_by_side(rates), book.discount, costs, book.in_force, fatal
        )

    def _project(
        self, chunk: Policies, held: Floats, *, in_any_state: bool
    ) -> tuple[Floats, kolmogorov.Totals]:
        """Return the value of 1 of each item and a life's costs, [policy, state, item, basis].

        It holds in each policy's own state, and if asked for in any state on the first basis.
        """
        book, states, items = self.book, self.book.sizes[0], len(self.book.items)
        entered, cells = book.contract.cells.on_entry, book.cells(chunk)
        # A policy that is well into its state needs a cohort of its own.
        later = np.where(cells == entered[chunk["state"]], 0, cells + 1)
        units = np.empty((len(chunk), len(entered), items + 1, len(self.stresses)))
        totals, unused = (kolmogorov.totals_for(book.steps, items, states) for _ in range(2))
        spans, work = self._spans(chunk), kolmogorov.workspace(*book.sizes)
        for sex, rows in book.by_sex(chunk):
            keys = np.unique(_cohort_keys(spans[rows]), return_inverse=True)[1]
            keys = keys * (states + 1) + later[rows]
            _, firsts, cohort = np.unique(keys, return_index=True, return_inverse=True)
            cohorts = spans[rows[firsts]]
            starts = np.tile(entered, (len(cohorts), 1))
            starts[cohort, chunk["state"][rows]] = cells[rows]
            together = np.zeros((len(cohorts), len(entered), items + 1))
            np.add.at(together, (cohort, chunk["state"][rows]), held[rows])
            tables = [lane_table(*together.shape) for _ in self.bases[sex]]
            for bases, table in zip(self.bases[sex], tables, strict=True):
                sums = totals if table is tables[0] else unused
                wanted = (together[..., -1] != 0) | (in_any_state and table is tables[0])
                kolmogorov.project(bases, cohorts, starts, wanted, together, work, sums, table)
            units[rows] = np.concatenate(tables, axis=-1).take(self.lane_of, axis=-1)[cohort]
        return units, totals

    def _held(self, chunk: Policies) -> Floats:
        """Return what the units are multiplied by: the amounts by [policy, item], and the lives."""
        per_life = np.column_stack([self.book.amounts(chunk), np.ones(len(chunk))])
        return np.asarray(per_life * chunk["count"][:, None])

    def _reserves(self, held: Floats, units: Floats) -> Floats:
        """Return the reserves by [basis, policy, state]."""
        factors = np.array([np.append(self.book.factors(s), 1) for s in self.stresses])
        return np.asarray(np.einsum("pi,bi,psib->bps", held, factors, units))

    def _investment_expenses(self, chunk: Policies, held: Floats) -> tuple[Floats, Floats]:
        """Return their present values by [basis, policy], and the first basis's by step."""
        book, items, spans = self.book, len(self.book.items), self.book.spans(chunk)
        expenses, by_step = np.zeros((len(self.stresses), len(chunk))), np.zeros(book.steps)
        if not (rate := book.settings.investment_expenses * book.months_per_period / 12):
            return expenses, by_step
        cells, work = book.cells(chunk), kolmogorov.workspace(*book.sizes, book.steps, items)
        totals = kolmogorov.totals_for(book.steps, items, book.sizes[0])
        room = kolmogorov.Scratch(totals, lane_table(items + 1), lane_table(book.steps))
        for sex, of_sex in book.by_sex(chunk):
            rows = of_sex[np.lexsort((cells[of_sex], _cohort_keys(spans[of_sex])))]
            found: list[Floats] = []
            for bases, group in zip(self.all_bases[sex], in_lanes(self.stresses), strict=True):
                factors = side_by_side([np.append(book.factors(s), 1) for s in group])
                holdings = kolmogorov.Holdings(spans[rows], cells[rows], held[rows], factors)
                rates, out = rates_by_basis(rate, group), lane_table(len(rows))
                by_period = np.zeros(book.steps // book.steps_per_period)
                kolmogorov.investment_expenses(bases, holdings, rates, work, room, by_period, out)
                if not found:
                    by_step[:: book.steps_per_period] += by_period
                found.append(out.T[: len(group)])
            expenses[:, rows] = np.concatenate(found)
        return expenses, by_step

    def best_estimates(self, chunk: Policies) -> Floats:
        held = self._held(chunk)
        reserves = self._reserves(held, self._project(chunk, held, in_any_state=False)[0])
        own = reserves[:, np.arange(len(chunk)), chunk["state"]]
        return np.asarray(own + self._investment_expenses(chunk, held)[0])

    def contribute(self, chunk: Policies) -> Contribution:
        book, held, own = self.book, self._held(chunk), (np.arange(len(chunk)), chunk["state"])
        units, totals = self._project(chunk, held, in_any_state=True)
        reserves, by_item = self._reserves(held, units), held * units[*own, :, 0]
        present_values = {line: by_item[:, :-1] @ shares for line, shares in self.lines.items()}
        investment, by_step = self._investment_expenses(chunk, held)
        present_values[protocol.EXPENSES] = by_item[:, -1]
        if book.settings.investment_expenses:
            present_values[protocol.INVESTMENT] = investment[0]

        def most_onerous(which: Bools) -> Floats:
            return self._most_onerous_move(chunk, held, reserves[0], which)

        values = PolicyValues(
            reserves[:, *own] + investment,
            present_values,
            exit_values={Option.SURRENDER: most_onerous(book.contract.of_risk("lapse"))},
            death_benefit=np.nan_to_num(
                most_onerous(book.contract.of_risk("mortality", "disability"))
            ),
            figures=self._figures(chunk, investment[0]),
        )
        if not book.contract.of_risk("lapse").any():
            values = with_paid_up(values, _if_paid_up(values), book.settings.paid_up_right)
        return Contribution(np.column_stack([*totals, by_step]), values)

    def _most_onerous_move(
        self, chunk: Policies, held: Floats, reserves: Floats, which: Bools
    ) -> Floats:
        """Return the cost of the most onerous of these transitions today, or NaN without one."""
        book, terms = self.book, self.book.terms
        entry, now, end, _ = book.spans(chunk).T
        costs = reserves[:, book.contract.cells.state[terms.target]]
        for j in np.flatnonzero(terms.kind >= AT_ONCE):
            covered = (now >= np.maximum(terms.first[j], entry + terms.deferral[j])) & (
                now < terms.end[j]
            )
            wait = (end - now) * (getattr(book.items[j], "paid", "") == "contract_end")
            sign = -1 if book.is_premium[j] else 1
            lump_sum = sign * held[:, j] * covered * book.discount[2 * wait]
            costs[:, terms.place[j] : terms.places_end[j]] += lump_sum[:, None]
        possible = which & (terms.source == book.cells(chunk)[:, None])
        return np.asarray(np.fmax.reduce(np.where(possible, costs, np.nan), axis=1))

    def meet(self, coefficients: Floats) -> Outcome:
        book, items, states = self.book, len(self.book.items), self.book.sizes[0]
        paid, discounted, before, after, rest = np.split(
            coefficients, np.cumsum([items, items, states, states]), axis=1
        )
        cover, investment = rest.T
        lives, each = before @ book.in_force, book.steps_per_period
        flows = {line: (paid @ shares, discounted @ shares) for line, shares in self.lines.items()}
        first = self.stresses[0]
        flows[protocol.EXPENSES] = lives * book.costs(first), lives * book.discounted_costs(first)
        if book.settings.investment_expenses:
            flows[protocol.INVESTMENT] = investment / book.discount[:-1:2], investment
        return Outcome(
            book.months_per_period,
            [
                CashFlow(line, *(by_step.reshape(-1, each).sum(axis=1) for by_step in pair))
                for line, pair in flows.items()
            ],
            lives[::each],
            cover[::each],
            {
                f"in_{state}": after[each - 1 :: each, book.contract.cells.of(state)].sum(axis=1)
                for state in book.contract.settings.states
            },
        )
