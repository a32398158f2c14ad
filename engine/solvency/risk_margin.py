"""The risk margin (Art. 37 to 39): the cost of the reference undertaking's SCR until run-off."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.controls import Record
from ..market.curves.curve import Curve
from ..rules.rules import Rules, correlated_pair
from ..valuation.records import HealthExposure
from .health import PartLosses
from .requirements import basic_scr, provisions_adjustment
from .underwriting import underwriting


@dataclass(frozen=True, eq=False)
class RunOff:
    """One part's share of each risk, by its key, at the start of each year from today."""

    line_of_business: str
    gross: Mapping[str, Floats]
    net: Mapping[str, Floats]
    discretionary: Floats
    default: Floats  # of type 1
    default_type_2: Floats
    operational: Floats  # before its cap
    unit_linked_operational: Floats
    health_exposure: HealthExposure | None = None

    def losses_in(self, year: int) -> PartLosses:
        gross, net = ({r: float(by[year]) for r, by in s.items()} for s in (self.gross, self.net))
        return PartLosses(gross, net, self.health_exposure)


class RiskMargin(Record):
    """`scr` is the reference undertaking's by year, and `costs` each year's part of `total`."""

    total: float
    by_line: dict[str, float]
    cost_of_capital: float
    scr: list[float]
    costs: list[float]


def risk_margin(parts: Sequence[RunOff], basic: Curve, rules: Rules) -> RiskMargin:
    """Lines of business share the total in proportion to the margins that they would have alone."""
    figures, years = rules.value("provisions", "risk_margin"), np.arange(len(parts[0].default))
    # A last, broken year is discounted from where the curve ends.
    discount = basic.discount(np.minimum(years + 1, basic.last_maturity))
    weights = np.maximum(figures["decay"] ** years, figures["least_weight"])
    prices, scr = figures["cost"] * weights * discount, _reference_scr(parts, rules)
    alone = {
        line: float(
            prices @ _reference_scr([p for p in parts if p.line_of_business == line], rules)
        )
        for line in dict.fromkeys(part.line_of_business for part in parts)
    }
    total, together = float(prices @ scr), sum(alone.values())
    return RiskMargin(
        total=total,
        by_line={
            line: total * (own / together if together else 1 / len(alone))
            for line, own in alone.items()
        },
        cost_of_capital=figures["cost"],
        scr=scr.tolist(),
        costs=(prices * scr).tolist(),
    )


def _reference_scr(parts: Sequence[RunOff], rules: Rules) -> Floats:
    """Return the reference undertaking's SCR by year: no market risk, and no LAC DT."""
    cap = rules.value("scr", "operational")["cap"]

    def summed(each: Iterable[Floats]) -> list[float]:
        return list(np.sum(list(each), axis=0).tolist())

    default, discretionary, operational, on_unit_linked = (
        summed(getattr(part, name) for part in parts)
        for name in ("default", "discretionary", "operational", "unit_linked_operational")
    )

    type_2 = summed(part.default_type_2 for part in parts)

    def in_year(t: int) -> float:
        both_types = correlated_pair(default[t], type_2[t], rules.value("default", "correlation"))
        bscr, net_bscr = (
            basic_scr({**modules.totals, "default": both_types}, 0, rules)
            for modules in underwriting([part.losses_in(t) for part in parts], rules)
        )
        lac_tp = provisions_adjustment(bscr, net_bscr, discretionary[t])
        return bscr + lac_tp + min(cap * bscr, operational[t]) + on_unit_linked[t]

    return np.array([in_year(t) for t in range(len(default))])
