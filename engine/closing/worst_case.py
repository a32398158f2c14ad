"""Sets a multi-state portfolio's worst case beside its standard formula."""

from lidstone.engine.capital.rules import Rules
from lidstone.engine.curves.curve import Curve
from lidstone.engine.inputs.portfolio import Portfolio
from lidstone.engine.products.protocol import WORST_CASE
from lidstone.engine.results import WorstCase
from lidstone.engine.valuation.life_stresses import StressedValuation
from lidstone.engine.valuation.reserves import BIOMETRIC, aggregated, reserves_of


def worst_case_of(
    portfolio: Portfolio, stressed: StressedValuation, curve: Curve, rules: Rules
) -> WorstCase | None:
    if portfolio.product.contract is None:
        return None
    values = stressed.base.values
    base = float(values.best_estimates[0].sum())
    return WorstCase(
        best_estimate=base,
        worst_case=values.figures[WORST_CASE].sum(),
        standard_formula=aggregated(
            base, {risk: base + stressed.losses[risk].sum() for risk in BIOMETRIC}, rules
        ),
        contract=reserves_of(portfolio.product.contract, curve, rules),
    )
