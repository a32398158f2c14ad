"""The second stage: the company's assets and liabilities before and after each stress."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..assets.credit import EQUITY_TYPES
from ..assets.market_risks import MarketRisk
from ..assets.shocks import value_changes
from ..valuation.close import Close
from ..valuation.stress import DefaultRisk, Stress, health_stresses, life_stresses
from ..valuation.unit import Loss, Valuations
from .allocation import OVERHEAD
from .health import PartLosses
from .life import LifeModule
from .provisions import Part, Provisions
from .records import StressOutcome
from .underwriting import Underwriting, underwriting


@dataclass(frozen=True, eq=False)
class Losses:
    """`outcomes` are by the name of the stress, with concentration as one, and `concentrations` by
    single name. `parts` has the underwriting losses of each of the provisions' parts."""

    outcomes: Mapping[str, StressOutcome]
    concentrations: Mapping[str, StressOutcome]
    health_outcomes: Mapping[str, StressOutcome]
    parts: Sequence[PartLosses]
    gross: Underwriting
    net: Underwriting
    after_default: Mapping[DefaultRisk, float]
    """The rise in the funds' best estimate when they lose their part of each type's charge."""

    @property
    def life(self) -> LifeModule:
        return self.gross.life

    @property
    def net_life(self) -> LifeModule:
        return self.net.life


class _Move(NamedTuple):
    """One item's values in the base, and their changes. `name` is that of what was revalued."""

    name: str = ""
    assets: float = 0.0
    asset_change: float = 0.0
    liabilities: float = 0.0
    gross_change: float = 0.0
    net_change: float = 0.0


def losses_of(
    close: Close, valued: Valuations, provisions: Provisions, market_stresses: Sequence[Stress]
) -> Losses:
    """Return the losses in the life stresses and in these stresses of the market."""
    parts = _part_losses(valued, provisions)
    both = list(zip(provisions.parts, parts, strict=True))
    life, health = [p for p in both if not p[1].exposure], [p for p in both if p[1].exposure]
    moves = {s: _market_moves(close, valued, provisions, s) for s in market_stresses}
    moves |= {s: _underwriting_moves(life, s.name) for s in life_stresses(close.rules)}
    found = {stress: _outcome(stress, list(each)) for stress, each in moves.items()}
    for stress in (each for each in market_stresses if each.risk is MarketRisk.EQUITY):
        parts_of = {"by_equity_type": _by_equity_type(close, stress)}
        found[stress] = found[stress].model_copy(update=parts_of)
    by_name = {s.part: found.pop(s) for s in market_stresses if s.risk is MarketRisk.CONCENTRATION}
    outcomes = {stress.name: each for stress, each in found.items()}
    outcomes[MarketRisk.CONCENTRATION.value] = _concentration(list(by_name.values()))
    after_default = {
        risk: sum(t[risk.value].net for t in valued.market_losses.values() if risk.value in t)
        for risk in DefaultRisk
    }
    in_health = {
        s.name: _outcome(s, list(_underwriting_moves(health, s.name)))
        for s in health_stresses(close.rules)
    }
    nslt = close.settings.capital.supplied.health_nslt if close.settings.capital else 0.0
    gross, net = underwriting(parts, close.rules, nslt)
    return Losses(outcomes, by_name, in_health, parts, gross, net, after_default)


def _by_equity_type(close: Close, stress: Stress) -> dict[str, tuple[float, float]]:
    """Return the assets that an equity stress moves, before and after it, by their type."""
    assert close.assets is not None
    sums = np.zeros((len(EQUITY_TYPES) + 1, 2))
    for held in (close.assets, *close.linked_assets.values()):
        changes = value_changes(held, close.market, stress.market)
        before = held.market_value * (changes != 0)
        np.add.at(sums, held["equity_type"], np.column_stack([before, before + changes]))
    return {kind: tuple(sums[EQUITY_TYPES.index(kind)].tolist()) for kind in stress.market.equity}


def _concentration(names: Sequence[StressOutcome]) -> StressOutcome:
    """Return the names' outcomes as one: their losses are independent (Art. 183)."""
    gross = math.hypot(*(each.gross_loss for each in names))
    net = math.hypot(*(max(each.net_loss, 0.0) for each in names))
    owed = max((each.liabilities for each in names), default=0.0)
    whole = _Move("", sum(each.assets for each in names), -gross, owed, 0.0, net - gross)
    funds = dict.fromkeys(label for each in names for label in each.revalued)
    return _outcome(Stress(MarketRisk.CONCENTRATION), [whole, *map(_Move, funds)])


def _part_losses(valued: Valuations, provisions: Provisions) -> list[PartLosses]:
    """What a unit's response absorbs is shared among its portfolios by their FDB."""
    response: dict[str, dict[str, float]] = {}
    for unit in valued.units.values():
        weights = np.array(
            [abs(p.policies["discretionary"].sum()) or 1.0 for p in unit.portfolios.values()]
        )
        for name, share in zip(unit.portfolios, weights / weights.sum(), strict=True):
            response[name] = {s: share * (loss.net - loss.gross) for s, loss in unit.losses.items()}

    def of(part: Part) -> PartLosses:
        gross, change = part.result.losses, response[part.name]
        net = {risk: loss + change.get(risk, 0.0) for risk, loss in gross.items()}
        return PartLosses(gross, net, part.result.health_exposure)

    return [of(part) for part in provisions.parts]


def _outcome(stress: Stress, moves: list[_Move]) -> StressOutcome:
    total = _Move("", *np.sum([move[1:] for move in [_Move(), *moves]], axis=0))
    return StressOutcome(
        assets=total.assets,
        liabilities=total.liabilities,
        stressed_assets=total.assets + total.asset_change,
        gross_liabilities=total.liabilities + total.gross_change,
        net_liabilities=total.liabilities + total.net_change,
        gross_loss=total.gross_change - total.asset_change,
        net_loss=total.net_change - total.asset_change,
        revalued=[move.name for move in moves if move.name],
        risk=stress.risk.value,
        part=stress.part,
        by_unit={
            move.name: (move.gross_change, move.net_change)
            for move in moves
            if isinstance(stress.risk, MarketRisk) and move.name and move.liabilities
        },
    )


def _underwriting_moves(parts: Sequence[tuple[Part, PartLosses]], stress: str) -> Iterator[_Move]:
    for part, losses in parts:
        gross, net = losses.gross[stress], losses.net[stress]
        if gross or net:
            yield _Move(part.name, 0, 0, part.result.exposed[stress], gross, net)


def _market_moves(
    close: Close, valued: Valuations, provisions: Provisions, stress: Stress
) -> Iterator[_Move]:
    assert close.assets is not None
    for held in (close.assets, *close.linked_assets.values()):
        changes = value_changes(held, close.market, stress.market)
        yield _Move("", held.market_value[changes != 0].sum(), changes.sum())
    for label, losses in valued.market_losses.items():
        if (loss := losses.get(stress.name)) is None:
            continue
        if stress.risk is MarketRisk.CONCENTRATION:
            loss = Loss(0.0, loss.net)  # the gross charge is the fall in the name's assets alone
        own = [provisions.portfolios[name] for name in valued.units[label].portfolios]
        base = sum(each.best_estimate - each.overhead - each.adjustment for each in own)
        cessions = [cession for each in own for cession in each.treaties]
        base -= sum(each.adjusted for each in cessions)
        # No business whose FDB respond has a proportional treaty.
        rises = loss.ceded or [each.share * loss.gross for each in cessions]
        ceded = sum(each.recognised * rise for each, rise in zip(cessions, rises, strict=False))
        yield _Move(label, 0, 0, base, loss.gross - ceded, loss.net - ceded)
    if stress.market.curve and close.settings.overhead:
        tables = (each.cash_flows for each in provisions.valuations.values())
        flows = pd.concat(table[table["line"] == OVERHEAD.name] for table in tables)
        base = flows["present_value"].sum()
        rise = (flows["amount"] * stress.market.curve.discount(flows["month"] / 12)).sum() - base
        yield _Move("overhead", 0, 0, base, rise, rise)
