"""What each proportional treaty takes of a portfolio, policy by policy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..basis.life_risks import LifeRisk, Picks
from ..basis.shift import BASE, BasisShift
from ..core.arrays import Bools, Floats, Ints
from ..products.treaties import Treaty
from .life_stresses import options_in
from .policy_table import ceded_share_column, losses_in
from .portfolio import Portfolio
from .portfolio_valuation import Ceded, PortfolioValuation, cash_flow_table
from .stress import Stress
from .valuer import Valuer


def is_by_policy(treaties: Sequence[Treaty]) -> bool:
    """Return whether the treaties need projections of their own, as a quota share does not."""
    return not all(each.is_uniform for each in treaties)


def uniform_shares(treaties: Sequence[Treaty]) -> list[float]:
    """Return what each of several quota shares takes of the whole."""
    shares: list[float] = []
    for each in treaties:
        shares.append((1 - sum(shares)) * (each.share or 1.0))
    return shares


def ceded_by(treaties: Sequence[Treaty], valuation: PortfolioValuation) -> Sequence[Ceded]:
    """Return what each of the portfolio's treaties takes, as if it were recognised in full."""
    if is_by_policy(treaties):
        return valuation.ceded
    flows = valuation.cash_flows
    return [
        Ceded(
            _in_proportion(valuation.policies, share),
            flows.assign(
                amount=share * flows["amount"], present_value=share * flows["present_value"]
            ),
            share,
        )
        for share in uniform_shares(treaties)
    ]


def _in_proportion(table: pd.DataFrame, shares: Floats | float) -> pd.DataFrame:
    columns = ["capital_at_risk", *(f"loss_{risk}" for risk in losses_in(table))]
    projected = table["best_estimate"] - table["supplied"]
    return table[columns].assign(best_estimate=projected).mul(shares, axis=0)


def with_ceded(
    portfolio: Portfolio,
    valuation: PortfolioValuation,
    valuer: Valuer,
    stresses: Sequence[Stress],
) -> PortfolioValuation:
    """Return the valuation with what its treaties take, if that differs by policy."""
    if not is_by_policy(treaties := valuer.product.settings.treaties):
        return valuation
    table, found = valuation.policies, []
    for number, treaty in enumerate(treaties):
        shares = table[ceded_share_column(number)].to_numpy()
        rows = _CededRows(valuer, portfolio.by_id, shares)
        if treaty.risk_premium is None:
            flows = rows.cash_flows(only_deaths=False)
            ceded = _in_proportion(table, shares)
        else:
            flows, margin = rows.cash_flows(only_deaths=True), 1 - treaty.risk_premium
            flows[["amount", "present_value"]] *= margin
            ceded = _on_risk_premiums(rows, table, treaty.risk_premium, stresses)
        of_claims = float(shares @ table["claims"] / (table["claims"].sum() or 1))
        found.append(Ceded(ceded, flows, of_claims))
    return replace(valuation, ceded=found)


class _CededRows:
    """The ceded share of each policy, as a portfolio of its own. Arrays are in the order of ids."""

    def __init__(self, valuer: Valuer, by_id: Ints | None, shares: Floats) -> None:
        self.valuer, self.shares = valuer, shares
        self.places = np.arange(len(shares)) if by_id is None else by_id

    def _valuer_of(self, rows: Ints) -> Valuer:
        taken = self.valuer.policies.take(self.places[rows])
        return replace(
            self.valuer, policies=taken.with_columns(count=taken["count"] * self.shares[rows])
        )

    def _in_order(self, chosen: Floats) -> Ints:
        """Return the rows at which the array is not 0, in the order of the projection."""
        rows = np.flatnonzero(chosen)
        return np.asarray(rows[np.argsort(self.places[rows])])

    def cash_flows(self, *, only_deaths: bool) -> pd.DataFrame:
        # A treaty that takes nothing still has a table, of zeros.
        rows = self._in_order(self.shares) if self.shares.any() else np.zeros(1, np.int64)
        outcome, line = self._valuer_of(rows).value().outcome, self.valuer.product.death_claims
        flows = [each for each in outcome.cash_flows if each.line == line or not only_deaths]
        return cash_flow_table(flows, outcome.months_per_period)

    def death_claims(self, shift: BasisShift = BASE, among: Floats | None = None) -> Floats:
        """Return the present value of the ceded death claims, and 0 for rows not `among` these."""
        claims, line = np.zeros(len(self.shares)), self.valuer.product.death_claims
        assert line is not None, "checked at the door"
        if len(rows := self._in_order(self.shares if among is None else self.shares * among)):
            claims[rows] = self._valuer_of(rows).value([shift]).values.present_values[line]
        return claims


def _on_risk_premiums(
    rows: _CededRows, table: pd.DataFrame, rate: float, stresses: Sequence[Stress]
) -> pd.DataFrame:
    """The premium rates stay in a stress, so the premiums follow only the lives in force."""
    claims, options = rows.death_claims(), rows.valuer.product.options
    base = (1 - rate) * claims
    ceded = _in_proportion(table, rows.shares).assign(best_estimate=base)
    # The shares are of the whole claim, and `taken` is that of the part above the surrender value.
    on_claim = (table["capital_at_risk"] + table["best_estimate"]).to_numpy()
    at_risk = on_claim - np.fmax(table["surrender_value"].to_numpy(), 0)
    taken = np.divide(rows.shares * on_claim, at_risk, out=rows.shares.copy(), where=at_risk > 0)
    # Art. 251(1) nets the claim and the best estimate, each by what is recovered of it.
    ceded["capital_at_risk"] = np.minimum(
        rows.shares * on_claim - base, taken * table["capital_at_risk"]
    )
    for stress in stresses:
        column, shift = f"loss_{stress.name}", stress.basis
        hit, loss = (table[column].to_numpy() != 0) * 1.0, np.zeros(len(base))
        if stress.picks is Picks.LEAVERS:
            is_group = rows.valuer.product.settings.group_pension_fund
            loss = -shift.discontinuing_share(group_pension_fund=is_group) * base
        elif stress.picks is Picks.LOSING_OPTIONS:
            bits = table[f"options_{stress.name}"].to_numpy()
            stressed = sum(
                rows.death_claims(shift.on_options(options_in(each, options)), 1.0 * (bits == each))
                for each in np.unique(bits[bits > 0]).tolist()
            )
            loss = (1 - rate) * stressed - base
        elif stress.picks is Picks.LOSING_POLICIES:
            stressed = rows.death_claims(shift, hit)
            expected = stressed / shift.mortality_factor
            if stress.risk is LifeRisk.CATASTROPHE:
                expected = claims * (1 - shift.first_year_extra_mortality)
            loss = stressed - rate * expected - base
            if stress.risk is LifeRisk.MORTALITY:
                # A growing surrender value shrinks the ceded risk, which a held share would miss.
                most = np.where(_saves(table), taken * table[column], np.inf)
                loss = np.minimum(loss, most)
        ceded[column] = hit * loss
    return ceded


def _saves(table: pd.DataFrame) -> Bools:
    """Return the policies that have a surrender value, or build one up."""
    signs = table.filter(["surrender_value", "claims_surrender", "claims_maturity"])
    return np.asarray((signs > 0).any(axis=1))


def ceded_rises(
    portfolio: Portfolio, base: PortfolioValuation, stressed: Valuer, best_estimates: Floats
) -> list[float]:
    """Return the rise in each treaty's recoverables in another economy, if it differs by policy.

    `best_estimates` are those of the policies in that economy, in the order of the projection.
    """
    treaties, rises = stressed.product.settings.treaties, []
    for number, treaty in enumerate(treaties if is_by_policy(treaties) else ()):
        shares = base.policies[ceded_share_column(number)].to_numpy()
        rows = _CededRows(stressed, portfolio.by_id, shares)
        if treaty.risk_premium is None:
            after = shares @ best_estimates[rows.places]
        else:
            after = (1 - treaty.risk_premium) * rows.death_claims().sum()
        parts = base.parts.values() or [base]
        rises.append(
            float(after - sum(p.ceded[number].policies["best_estimate"].sum() for p in parts))
        )
    return rises
