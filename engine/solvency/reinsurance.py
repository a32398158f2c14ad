"""Quota shares, and their recoverables (Art. 41 and 42)."""

from dataclasses import replace

import numpy as np

from ..basis.life_risks import LifeRisk
from ..results.results import Cession
from ..valuation.close import Close
from ..valuation.portfolio_valuation import PortfolioValuation
from .default import reinsurer_probability


def ceded(
    close: Close, name: str, valuation: PortfolioValuation
) -> tuple[PortfolioValuation, Cession | None]:
    """The valuation keeps its best estimate, but only the retained losses and capital at risk."""
    if (treaty := close.portfolios[name].product.settings.reinsurance) is None:
        return valuation, None
    assert close.settings.reinsurer is not None
    flows, table = valuation.cash_flows, valuation.policies
    amounts, values = (
        treaty.share * np.bincount(flows["month"] // 12, flows[column])
        for column in ("amount", "present_value")
    )
    # A default loses a share of what is then still to come, if that is owed to the company.
    probability = reinsurer_probability(close.settings.reinsurer[treaty.reinsurer], close.rules)
    owed = values[::-1].cumsum()[::-1] > 0
    fails = probability * (1 - probability) ** np.arange(len(values)) * owed
    lost = close.rules.value("provisions", "recoverables") * fails.cumsum()
    cession = Cession(
        reinsurer=treaty.reinsurer,
        share=treaty.share,
        recoverables=values.sum(),
        default_adjustment=0.0 - lost @ values,
        losses={risk.value: treaty.share * table[f"loss_{risk.value}"].sum() for risk in LifeRisk},
        by_year=(amounts * (1 - lost)).tolist(),
    )
    shared = ["capital_at_risk", *(f"loss_{risk.value}" for risk in LifeRisk)]
    retained = table.assign(**{column: (1 - treaty.share) * table[column] for column in shared})
    return replace(valuation, policies=retained), cession
