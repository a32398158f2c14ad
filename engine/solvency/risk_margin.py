"""The risk margin (Art. 37 to 39): the cost of the reference undertaking's SCR until run-off."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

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
    """`scr` is the reference undertaking's by year, and `costs` each year's part of `total`.

    `by_risk` has that SCR's gross charges, and its LAC TP. `by_drivers` is the total if all runs
    off on drivers, as the units `on_drivers` do in any case. The others have `years_valued`.
    """

    total: float
    by_line: dict[str, float]
    cost_of_capital: float
    scr: list[float]
    costs: list[float]
    method: Literal["projection", "drivers"] = "drivers"
    by_drivers: float | None = None
    by_risk: dict[str, list[float]] = {}  # noqa: RUF012  (pydantic copies defaults)
    years_valued: dict[str, list[int]] = {}  # noqa: RUF012
    on_drivers: list[str] = []  # noqa: RUF012


def risk_margin(parts: Sequence[RunOff], basic: Curve, rules: Rules) -> RiskMargin:
    """Lines of business share the total in proportion to the margins that they would have alone."""
    prices, (scr, by_risk) = (
        _prices(len(parts[0].default), basic, rules),
        _reference_scr(parts, rules),
    )
    alone = {
        line: total_margin([p for p in parts if p.line_of_business == line], basic, rules)
        for line in dict.fromkeys(part.line_of_business for part in parts)
    }
    total, together = float(prices @ scr), sum(alone.values())
    return RiskMargin(
        total=total,
        by_line={
            line: total * (own / together if together else 1 / len(alone))
            for line, own in alone.items()
        },
        cost_of_capital=rules.value("provisions", "risk_margin")["cost"],
        scr=scr.tolist(),
        costs=(prices * scr).tolist(),
        by_risk={risk: charges for risk, charges in by_risk.items() if any(charges)},
    )


def total_margin(parts: Sequence[RunOff], basic: Curve, rules: Rules) -> float:
    return float(_prices(len(parts[0].default), basic, rules) @ _reference_scr(parts, rules)[0])


def _prices(horizon: int, basic: Curve, rules: Rules) -> Floats:
    """Return today's cost of holding a capital of 1 in each year."""
    figures, years = rules.value("provisions", "risk_margin"), np.arange(horizon)
    # A last, broken year is discounted from where the curve ends.
    discount = basic.discount(np.minimum(years + 1, basic.last_maturity))
    weights = np.maximum(figures["decay"] ** years, figures["least_weight"])
    return np.asarray(figures["cost"] * weights * discount)


def _reference_scr(parts: Sequence[RunOff], rules: Rules) -> tuple[Floats, dict[str, list[float]]]:
    """Return the reference undertaking's SCR and charges by year: no market risk, and no LAC DT."""
    cap = rules.value("scr", "operational")["cap"]

    def summed(each: Iterable[Floats]) -> list[float]:
        return list(np.sum(list(each), axis=0).tolist())

    default, discretionary, operational, on_unit_linked = (
        summed(getattr(part, name) for part in parts)
        for name in ("default", "discretionary", "operational", "unit_linked_operational")
    )

    type_2 = summed(part.default_type_2 for part in parts)

    scr, by_risk = np.zeros(len(default)), defaultdict[str, list[float]](list)
    for t in range(len(default)):
        both_types = correlated_pair(default[t], type_2[t], rules.value("default", "correlation"))
        gross, net = underwriting([part.losses_in(t) for part in parts], rules)
        bscr, net_bscr = (
            basic_scr({**modules.totals, "default": both_types}, 0, rules)
            for modules in (gross, net)
        )
        charges = {
            **{risk: getattr(gross.life, risk) for risk in rules.value("life", "correlation")},
            "health": gross.totals["health"],
            "default": both_types,
            "operational": min(cap * bscr, operational[t]) + on_unit_linked[t],
            "lac_tp": provisions_adjustment(bscr, net_bscr, discretionary[t]),
        }
        scr[t] = bscr + charges["lac_tp"] + charges["operational"]
        for risk, charge in charges.items():
            by_risk[risk].append(charge)
    return scr, by_risk
