"""Builds the tables that the kernel runs on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ...basis.mortality import scale_mortality
from ...basis.rates import monthly
from ...basis.shift import BasisShift, Option
from ...core.arrays import Floats, Ints
from ...core.kernels.lanes import lane_table, side_by_side
from ...market.curves.curve import Curve
from ..policies import Policies
from .bases import Assignment, yearly_q
from .commutation import annuity_certain, commutation, survival
from .contracts import OLDEST
from .kernel import layout
from .kernel.cohort import add_up_backwards
from .loadings import Loadings
from .settings import ACCOUNTING_CODES, AccountingCode, AccountingProduct, AnnuitySettings


class Measure(Enum):
    """What a lane adds up."""

    PROVISION = auto()
    PROVISION_IF_PAID_UP = auto()
    UNLOADED = auto()
    TAX = auto()


@dataclass(frozen=True)
class Lane:
    stress: BasisShift
    measure: Measure = Measure.PROVISION


class _Stacked:
    """Blocks of [generation, …] laid end to end, so that the kernel needs one array."""

    def __init__(self, blocks: Sequence[Floats], birth_years: range) -> None:
        sizes = np.array([len(block) for block in blocks])
        self._starts, self._dated = np.cumsum(sizes) - sizes, sizes > 1
        self._first_year = birth_years[0]

    def row(self, block: Ints, policies: Policies) -> Ints:
        generation = policies["DOB1_YEAR"] - self._first_year
        return np.asarray(self._starts[block] + self._dated[block] * generation)


class TariffTables:
    """Commutation factors for every technical basis, kind of risk, sex and generation."""

    def __init__(self, settings: AnnuitySettings, pricing: Assignment, birth_years: range) -> None:
        bases = list(settings.basis.values())
        living = [survival(table, birth_years) for table in pricing.tables]
        factors = [
            commutation(living[table], basis.delta)
            for basis, choices in zip(bases, pricing.choice[0], strict=True)
            for table in choices.ravel()
        ]
        self._stacked = _Stacked([d for d, _ in factors], birth_years)
        d, n = (np.concatenate(blocks) for blocks in zip(*factors, strict=True))
        self.tariffs = layout.Tariffs(
            d=d,
            n=n,
            inverse_d=np.divide(1, d, out=np.zeros_like(d), where=d > 1e-300),
            certain=np.array([annuity_certain(basis.delta) for basis in bases]),
            delta=np.array([basis.delta for basis in bases]),
            net_premium_share=np.array([1 - basis.premium_charge for basis in bases]),
            after_transfer_fee=1 - settings.transfer_fee,
            after_surrender_fee=1 - settings.surrender_fee,
            leave_in_payout=settings.leave_in_payout,
        )

    def rows(self, policies: Policies) -> Ints:
        block = 4 * policies["TECH_BASIS"] - 2 * policies["SAR_IND1"] + policies["SEX1"]
        return self._stacked.row(block, policies)


class Experience:
    """A valuation basis of mortality and interest: the realistic one, or the prudent one."""

    def __init__(
        self,
        assignment: Assignment,
        curves: Mapping[str, Curve],
        birth_years: range,
        horizon: int,
        mortality_factor: float = 1.0,
    ) -> None:
        self._assignment = assignment
        rates = [np.nan_to_num(yearly_q(table, birth_years)) for table in assignment.tables]
        self._stacked = _Stacked(rates, birth_years)
        lengths = np.concatenate([[block.shape[1]] * len(block) for block in rates])
        self._places = 2 * (np.cumsum(lengths) - lengths)
        self._months_per_rate = OLDEST // (lengths - 1)
        self._q = scale_mortality(np.concatenate([q.ravel() for q in rates]), mortality_factor)
        times = np.arange(horizon + 1) / 12
        self.discount = {code: curve.discount(times) for code, curve in curves.items()}

    def places(self, policies: Policies, tariffs: TariffTables) -> layout.Places:
        row = self._stacked.row(self._assignment.of(policies), policies)
        steps = self._months_per_rate[row]
        return layout.Places(
            self._places[row], steps, tariffs.rows(policies), policies["TECH_BASIS"]
        )

    def tables(
        self, settings: AnnuitySettings, lanes: Sequence[Lane], *, keep_totals: bool = False
    ) -> layout.Tables:
        count = len(ACCOUNTING_CODES)
        take_up = lane_table(count, layout.TAKE_UPS)
        surrenders = lane_table(count, len(settings.lapse or [0.0]))
        claims, premiums, costs = weights = lane_table(3, count, layout.MONTHS)
        for code, product in settings.accounting.items():
            segment, discount = ACCOUNTING_CODES.index(code), self.discount[code]
            take_up[segment] = side_by_side([_take_up(product, lane.stress) for lane in lanes])
            yearly = np.array(settings.surrender_rates(code))
            surrenders[segment] = side_by_side(
                [monthly(lane.stress.take_up(Option.SURRENDER, yearly)) for lane in lanes]
            )
            by_lane = [_weights(settings, code, lane, discount) for lane in lanes]
            weights[:, segment, : len(discount)] = side_by_side(by_lane)
        stresses = {lane.stress for lane in lanes}
        death_rates = {s: monthly(s.mortality_now_and_later(self._q).ravel()) for s in stresses}
        return layout.Tables(
            death_rates=side_by_side([death_rates[lane.stress] for lane in lanes]),
            take_up=take_up,
            surrenders=surrenders,
            claim_weights=claims,
            premium_weights=premiums,
            claim_tails=_tails(claims, layout.INTERVALS),
            cost_weights=costs,
            cost_tails=_tails(costs, [1]).reshape(costs.shape),
            has_costs=settings.expenses is not None,
            boundary_month=int(min(settings.boundary_months, layout.MONTHS)),
            revision=side_by_side([np.array([lane.stress.revision_factor]) for lane in lanes]),
            paid_up_at_once=side_by_side(
                [np.array([lane.measure is Measure.PROVISION_IF_PAID_UP]) for lane in lanes]
            ),
            keep_totals=keep_totals,
        )


def _take_up(product: AccountingProduct, stress: BasisShift) -> Floats:
    """Return the stressed take-up rates, in the order of the kernel's rows."""
    term, start = product.payout_term, product.payout_start
    rates = (
        (Option.TRANSFER, product.transfer),
        (Option.PAID_UP, product.paid_up),
        (Option.PAYOUT_TERM, term.take_up if term else 0.0),
        (Option.PAYOUT_TERM, term.life_long_take_up if term else 0.0),
        (Option.PAYOUT_START, start.take_up if start else 0.0),
    )
    stressed = np.array([stress.take_up(option, np.array(rate)) for option, rate in rates])
    return np.append(monthly(stressed[: layout.CHANGES_TERM]), stressed[layout.CHANGES_TERM :])


def _weights(
    settings: AnnuitySettings, code: AccountingCode, lane: Lane, discount: Floats
) -> Floats:
    """Return today's value of a claim of 1, a premium of 1 and one life's cost, by month."""
    if lane.measure is Measure.UNLOADED:
        return np.stack([discount, discount, np.zeros(len(discount))])
    loadings = Loadings.of(settings, code, lane.stress, len(discount))
    weigh = loadings.tax_weights if lane.measure is Measure.TAX else loadings.provision_weights
    return weigh(discount) * np.stack([loadings.on_claims, loadings.on_premiums, loadings.per_life])


def _tails(weights: Floats, intervals: Sequence[int]) -> Floats:
    """Return [segment, interval, month, basis]: the month's weight and each later payment's."""
    tails = lane_table(len(weights), len(intervals), weights.shape[1])
    for own, by_interval in zip(weights, tails, strict=True):
        for interval, room in zip(intervals, by_interval, strict=True):
            add_up_backwards(own, interval, room)
    return tails
