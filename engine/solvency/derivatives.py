"""The loss on a derivative if its counterparty fails (Art. 192, 192a, 196 and 199)."""

from collections.abc import Callable, Iterator

import numpy as np

from ..assets import credit
from ..assets.positions import Positions
from ..assets.ratings import UNRATED
from ..assets.terms import Margining
from ..core.arrays import Floats, Ints
from ..rules.rules import Rules
from .default import Exposure, default_probability

DERIVATIVE = "derivative"


def netting_sets(derivatives: Positions) -> list[Ints]:
    """Returns the rows of each netting set. A derivative without one is a set of its own."""
    sets: dict[object, list[int]] = {}
    for row, (issuer, name) in enumerate(
        zip(derivatives["issuer"], derivatives["netting_set"], strict=True)
    ):
        key = (credit.single_name(issuer), credit.single_name(name)) if name else row
        sets.setdefault(key, []).append(row)
    return [np.array(rows) for rows in sets.values()]


def derivative_exposures(
    derivatives: Positions, mitigation_of: Callable[[Ints], float], rules: Rules
) -> Iterator[tuple[Ints, Exposure]]:
    """Yields the rows of each netting set, which agree in their terms, and its exposure."""
    probabilities = counterparty_probabilities(derivatives, rules)
    collateral = np.nan_to_num(derivatives["collateral"])
    for rows in netting_sets(derivatives):
        margining = Margining(derivatives["margining"][rows[0]]).name.lower()
        terms, factor = (
            rules.value("default", "derivatives")[margining],
            derivatives["collateral_factor"][rows[0]],
        )
        value, mitigation = derivatives.market_value[rows].sum(), mitigation_of(rows)
        secured = collateral[rows].sum() * (terms["factor"] if np.isnan(factor) else factor)
        lost = terms["lost"] * (value + terms["share"] * mitigation) - terms["share"] * secured
        yield (
            rows,
            Exposure(
                name=derivatives["issuer"][rows[0]],
                kind=DERIVATIVE,
                value=value,
                mitigation=mitigation,
                loss_given_default=max(lost, 0),
                probability=terms.get("probability", probabilities[rows].max()),
            ),
        )


def counterparty_probabilities(positions: Positions, rules: Rules) -> Floats:
    """Returns each counterparty's probability of default."""
    table, ratios = rules.value("default", "probability"), credit.solvency_ratios(positions)
    by_step = np.array([default_probability(step, rules) for step in range(UNRATED + 1)])
    by_ratio = np.interp(ratios, table["solvency_ratios"], table["by_solvency_ratio"])
    return np.asarray(np.where(np.isnan(ratios), by_step[positions["credit_quality"]], by_ratio))
