"""The market module (Art. 164), from the losses in its scenarios."""

from collections.abc import Mapping
from typing import Literal

from ..rules.rules import RiskModule, Rules, correlated, correlated_pair
from ..valuation.market_stresses import EQUITY_GROUPS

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


def worst(names: list[str], gross: Mapping[str, float], net: Mapping[str, float]) -> str:
    """The scenario that is worst net; among equals, worst gross, and then the first."""
    return max(names, key=lambda name: (max(net.get(name, 0), 0), max(gross.get(name, 0), 0)))


def binding_currencies(gross: Mapping[str, float], net: Mapping[str, float]) -> list[str]:
    codes = sorted({name[-3:] for name in gross if name.startswith("currency_")})
    return [worst([f"currency_down_{c}", f"currency_up_{c}"], gross, net) for c in codes]


def market_correlation(binding: str, rules: Rules) -> dict[str, list[float]]:
    table = rules.value("market", "correlation")
    apart = [{"interest", risk} for risk in _NOT_WITH_RISING_RATES] * (binding == "up")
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


def aggregate_market(
    gross: Mapping[str, float], net: Mapping[str, float], rules: Rules
) -> tuple[MarketModule, MarketModule]:
    """From the company's losses, by the name of the stress. A gain is no charge."""
    binding = worst(["interest_down", "interest_up"], gross, net).removeprefix("interest_")
    currencies = binding_currencies(gross, net)

    def module(losses: Mapping[str, float]) -> MarketModule:
        def charge(name: str) -> float:
            return max(losses.get(name, 0.0), 0.0)

        first, *others = (charge(f"equity_{group}") for group in EQUITY_GROUPS)
        names = ("interest_up", "interest_down", *rules.value("market", "correlation"))
        charges = {name: charge(name) for name in names} | {
            "equity": correlated_pair(
                first, sum(others), rules.value("market", "equity_correlation")
            ),
            "currency": sum(map(charge, currencies)),
        }
        return market_module(charges, binding, rules)

    return module(gross), module(net)
