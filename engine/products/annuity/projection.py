"""Runs the kernel on a chunk, and turns its totals into cash flows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Floats
from ...core.kernels.lanes import in_lanes, lane_table
from ...market.curves.curve import Curve
from .. import protocol
from ..policies import Policies
from ..protocol import (
    CashFlow,
    Component,
    Contribution,
    Figure,
    Line,
    Outcome,
    PolicyValues,
    Projection,
)
from .bases import Bases
from .columns import STATES
from .contracts import POPU, PU, TR, Contracts, contracts
from .kernel import layout
from .kernel.policies import project
from .loadings import Loadings
from .settings import ACCOUNTING_CODES, AccountingCode, AnnuitySettings
from .tables import Experience, Lane, Measure, TariffTables

RETIREMENT, DEATH, TRANSFER = protocol.claim_lines("retirement", "death", "transfer")
OPERATING, TAX = (Line(name, Component.EXPENSES) for name in ("operating", "tax"))
RESERVE = Figure("technical_reserve", "Technical reserve, recalculated on the tariff")
PRUDENT = Figure("prudent_provision", "Provision on the prudent bases (not a Solvency II figure)")

# The first basis takes four lanes. The kernel keeps the totals of lane 0 and the parts of lane 1.
_FIRST_BASIS = (Measure.PROVISION, Measure.UNLOADED, Measure.TAX, Measure.PROVISION_IF_PAID_UP)


def _beneficiaries(totals: Floats) -> Floats:
    return np.asarray(np.maximum(totals[layout.BENEFICIARY].cumsum(), 0))


def _lives(totals: Floats) -> Floats:
    """Return the insured and the beneficiaries in force at the end of each month."""
    return np.asarray(totals[:TR].sum(axis=0) + _beneficiaries(totals))


@dataclass(eq=False)
class AnnuityProjection(Projection):
    """The coefficients are the kernel's totals, by accounting product and month."""

    settings: AnnuitySettings
    bases: Bases
    today: date
    born: range
    horizon: int
    curve: Curve
    stresses: Sequence[BasisShift]

    def __post_init__(self) -> None:
        settings, bases, born = self.settings, self.bases, self.born
        self.tariffs = TariffTables(settings, bases.pricing, born)
        curves: dict[str, Curve] = dict.fromkeys(settings.accounting, self.curve)
        self.realistic = Experience(
            bases.realistic, curves, born, self.horizon, settings.mortality_factor
        )

    def _groups(self, lanes: Sequence[Lane], *, keep_totals: bool) -> list[layout.Tables]:
        return [
            self.realistic.tables(self.settings, group, keep_totals=keep_totals and not i)
            for i, group in enumerate(in_lanes(lanes))
        ]

    @cached_property
    def in_full(self) -> list[layout.Tables]:
        first = [Lane(self.stresses[0], measure) for measure in _FIRST_BASIS]
        return self._groups([*first, *map(Lane, self.stresses[1:])], keep_totals=True)

    @cached_property
    def provisions_only(self) -> list[layout.Tables]:
        return self._groups([*map(Lane, self.stresses)], keep_totals=False)

    @cached_property
    def _prudent(self) -> tuple[Experience, layout.Tables] | None:
        bases = self.bases
        if bases.prudent is None:
            return None
        whole_term = self.settings.model_copy(update={"contract_boundary": "maturity"})
        experience = Experience(bases.prudent, bases.prudent_curves, self.born, self.horizon)
        return experience, experience.tables(whole_term, [Lane(BASE)])

    def _run(
        self, chunk: Policies, rows: Contracts, view: Experience, groups: Sequence[layout.Tables]
    ) -> tuple[list[layout.Outputs], Floats]:
        """Return the outputs of each group of lanes, and the totals of the one that keeps them."""
        places, size, runs = view.places(chunk, self.tariffs), len(chunk), []
        totals = np.zeros((len(ACCOUNTING_CODES), layout.TOTALS, layout.MONTHS))
        space = layout.working_space()
        for tables in groups:
            runs.append(
                layout.Outputs(
                    lane_table(size), np.zeros((4, size)), np.zeros(size), np.zeros(size)
                )
            )
            shared = layout.Shared(self.tariffs.tariffs, tables, space, totals.ravel())
            project(rows, places, shared, runs[-1])
        return runs, totals

    def best_estimates(self, chunk: Policies) -> Floats:
        rows = contracts(chunk, self.settings, self.today)
        runs, _ = self._run(chunk, rows, self.realistic, self.provisions_only)
        return np.concatenate([run.values.T for run in runs])[: len(self.stresses)]

    def contribute(self, chunk: Policies) -> Contribution:
        rows = contracts(chunk, self.settings, self.today)
        runs, totals = self._run(chunk, rows, self.realistic, self.in_full)
        first, lanes = runs[0], np.concatenate([run.values.T for run in runs])
        provision, unloaded, tax, if_paid_up = lanes[: len(_FIRST_BASIS)]
        stressed = lanes[len(_FIRST_BASIS) :][: len(self.stresses) - 1]
        figures = {RESERVE: first.reserves, protocol.IF_PAID_UP: if_paid_up}
        if self._prudent:
            view, tables = self._prudent
            (prudent,), _ = self._run(chunk, rows, view, [tables])
            figures[PRUDENT] = prudent.values[:, 0]
        lines = dict(
            zip((protocol.PREMIUMS, RETIREMENT, DEATH, TRANSFER), first.parts, strict=True)
        )
        values = PolicyValues(
            np.vstack([provision, stressed]),
            lines | {OPERATING: provision - unloaded - tax, TAX: tax},
            self._exit_values(rows, first.reserves, if_paid_up),
            first.death_benefits,
            figures,
        )
        return Contribution(totals, values)

    def _exit_values(
        self, rows: Contracts, reserves: Floats, if_paid_up: Floats
    ) -> Mapping[Option, Floats]:
        settings = self.settings
        can_leave = rows.status <= (POPU if settings.leave_in_payout else PU)
        exits = {
            Option.TRANSFER: (
                rows.may_transfer & can_leave,
                reserves * (1 - settings.transfer_fee),
            ),
            Option.SURRENDER: (
                rows.may_surrender & can_leave,
                reserves * (1 - settings.surrender_fee),
            ),
            Option.PAID_UP: (rows.may_stop_paying & (rows.last_premium > 0), if_paid_up),
        }
        return {option: np.where(may, value, np.nan) for option, (may, value) in exits.items()}

    def meet(self, coefficients: Floats) -> Outcome:
        totals = coefficients[..., : self.horizon + 1]
        by_code = dict(zip(ACCOUNTING_CODES, totals, strict=True))
        codes = [code for code, own in by_code.items() if own[: len(STATES), 0].any()]
        flows = [
            flow
            for code in codes or self.settings.accounting  # every count may be 0
            for flow in self._cash_flows(code, by_code[code])
        ]
        counts = totals.sum(axis=0)
        states = {
            name: counts[s].cumsum() if s >= TR else counts[s] for s, name in enumerate(STATES)
        }
        states["beneficiary"] = _beneficiaries(counts)
        lives = _lives(counts)
        at_end = {name: numbers[1:] for name, numbers in states.items()}
        return Outcome(1, flows, lives[:-1], np.maximum(counts[layout.COVER, :-1], 0), at_end)

    def _cash_flows(self, code: AccountingCode, totals: Floats) -> Iterator[CashFlow]:
        discount, death = self.realistic.discount[code], totals[layout.DEATH].copy()
        for interval, changes in zip(layout.INTERVALS, totals[layout.DEATH_CHANGES :], strict=True):
            for phase in range(interval):
                death[phase::interval] += changes[phase::interval].cumsum()
        # Changes cancel only up to rounding, which must not leave an amount below zero.
        claims = {
            RETIREMENT: np.maximum(totals[layout.RETIREMENT], 0),
            DEATH: np.maximum(death, 0),
            TRANSFER: totals[layout.TRANSFER],
        }
        premiums = totals[layout.PREMIUMS]
        loadings = Loadings.of(self.settings, code, self.stresses[0], len(discount))
        expenses, tax = loadings.expenses_and_tax(
            np.sum([*claims.values()], axis=0), premiums, _lives(totals), discount
        )
        for line, amounts in {
            protocol.PREMIUMS: premiums,
            **claims,
            OPERATING: expenses,
            TAX: tax,
        }.items():
            yield CashFlow(line, amounts[1:], (amounts * discount)[1:], code)
