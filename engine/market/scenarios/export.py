"""A set of scenarios as the rows of a scenario file."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from .factors import FACTORS
from .paths import ScenarioSet

_CHUNK_SCENARIOS = 500


def scenario_rows(scenarios: ScenarioSet) -> Iterator[pa.Table]:
    """Yield the rows of a scenario file, in parts.

    Rates hold at the start of a year, and the deflator, indices and factors at its end.
    """
    years, terms = scenarios.years, np.arange(1, scenarios.terms + 1)
    for first in range(0, scenarios.count, _CHUNK_SCENARIOS):
        which = slice(first, first + _CHUNK_SCENARIOS)
        batch = scenarios.batch[which]
        prices = np.array([scenarios.zero_prices(year, which) for year in range(years)])
        zeros = np.expm1(-np.log(prices) / terms[:, None])
        columns = {
            "scenario": first + 1 + np.arange(len(batch)),
            "year": np.arange(1, years + 1)[:, None],
            "rate": scenarios.rates[:, which],
            "deflator": scenarios.deflator[1:, which],
            **{index.value: values[1:, which] for index, values in scenarios.indices.items()},
            "batch": batch + 1,
            **{f"zero_{term}": zeros[:, term - 1] for term in terms[1:]},
        }
        for name, factor in scenarios.factors.items():
            kind, batches = FACTORS[name], scenarios.batch
            growth = np.array([factor.curves.prices(t, batches, which) for t in range(years)])
            columns[name] = factor.level[1:, which]
            for term in range(1, factor.terms + 1):
                columns[kind.column(term)] = kind.zero_rates(growth[:, term - 1], term)
        shape = (years, len(batch))
        yield pa.table({name: np.broadcast_to(c, shape).T.ravel() for name, c in columns.items()})
