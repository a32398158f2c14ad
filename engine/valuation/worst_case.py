"""Sets a multi-state portfolio's worst case beside its standard formula."""

from ..market.curves.curve import Curve
from ..products.capabilities import HasWorstCase
from ..products.multi_state.contracts.reserves import BIOMETRIC, aggregated, reserves_of
from ..products.protocol import WORST_CASE
from ..rules.rules import Rules
from .life_stresses import StressedValuation
from .portfolio import Portfolio
from .records import WorstCase


def worst_case_of(
    portfolio: Portfolio, stressed: StressedValuation, curve: Curve, rules: Rules
) -> WorstCase | None:
    if not isinstance(portfolio.product, HasWorstCase):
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
