"""The market module (Art. 164), from the losses in its scenarios."""

from collections.abc import Iterable, Mapping
from typing import Literal

from ..assets.market_risks import EQUITY_GROUPS, MarketRisk
from ..rules.rules import RiskModule, Rules, correlated, correlated_pair
from ..valuation.stress import StressKey

_NOT_WITH_RISING_RATES = ("equity", "property", "spread")


class MarketModule(RiskModule):
    """Charges are positive. `interest` is that of `binding`, the direction which is worst net."""

    interest_up: float | None = None
    interest_down: float | None = None
    interest: float | None = None
    equity: float | None = None
    property: float | None = None
    spread: float | None = None
    concentration: float | None = None
    currency: float | None = None
    diversification: float | None = None
    total: float | None = None
    binding: Literal["up", "down"] | None = None


def market_correlation(binding: str, rules: Rules) -> dict[str, list[float]]:
    table = rules.value("market", "correlation")
    apart = [{"interest", risk} for risk in _NOT_WITH_RISING_RATES if binding == "up"]
    return {
        a: [0 if {a, b} in apart else value for b, value in zip(table, row, strict=True)]
        for a, row in table.items()
    }


def market_module(charges: Mapping[str, float], binding: str, rules: Rules) -> MarketModule:
    """From the charges of interest_up, interest_down and the other risks."""
    correlation = market_correlation(binding, rules)
    charges = {**charges, "interest": charges[f"interest_{binding}"]}
    total = correlated(charges, correlation)
    diversification = total - sum(charges[risk] for risk in correlation)
    return MarketModule.model_validate(
        {**charges, "diversification": diversification, "total": total, "binding": binding}
    )


ByStress = Mapping[StressKey, float]
_INTEREST = {"down": MarketRisk.INTEREST_DOWN, "up": MarketRisk.INTEREST_UP}
_CURRENCY = (MarketRisk.CURRENCY_DOWN, MarketRisk.CURRENCY_UP)


def _worst(keys: Iterable[StressKey], gross: ByStress, net: ByStress) -> StressKey:
    """Return the stress that is worst net; among equals, worst gross, and then the first."""
    return max(keys, key=lambda key: (max(net.get(key, 0), 0), max(gross.get(key, 0), 0)))


def binding_currencies(gross: ByStress, net: ByStress) -> list[StressKey]:
    """Return the direction that binds for each foreign currency (Art. 188)."""
    codes = sorted({part for risk, part in gross if risk in _CURRENCY})
    return [_worst([(risk, code) for risk in _CURRENCY], gross, net) for code in codes]


def _over_parts(risk: MarketRisk, losses: ByStress) -> float:
    """Return the sum of a risk's charges. A gain in one currency offsets no loss in another."""
    return sum(max(loss, 0.0) for (each, _), loss in losses.items() if each is risk)


def aggregate_market(
    gross: ByStress, net: ByStress, rules: Rules
) -> tuple[MarketModule, MarketModule]:
    """Return the gross and the net module, from the company's losses. A gain is no charge."""
    binding = max(_INTEREST, key=lambda way: [_over_parts(_INTEREST[way], x) for x in (net, gross)])
    currencies = binding_currencies(gross, net)

    def module(losses: ByStress) -> MarketModule:
        def charge(key: StressKey) -> float:
            return max(losses.get(key, 0.0), 0.0)

        first, *others = (charge((MarketRisk.EQUITY, group)) for group in EQUITY_GROUPS)
        charges = {
            risk.value: _over_parts(risk, losses) for risk in MarketRisk if risk not in _CURRENCY
        }
        charges["equity"] = correlated_pair(
            first, sum(others), rules.value("market", "equity_correlation")
        )
        charges["currency"] = sum(map(charge, currencies))
        return market_module(charges, binding, rules)

    return module(gross), module(net)
