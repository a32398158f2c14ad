"""What the savings products need to check one route against another."""

from typing import Literal

import numpy as np

from lidstone.engine.arrays import Bools
from lidstone.engine.products.policies import Policies

Route = Literal["proxy", "policy_by_policy"]

_CHECKED_POLICIES = 100


def random_subset(policies: Policies, among: Bools | None = None) -> Policies:
    """The same in every run of the same policies."""
    eligible = np.arange(len(policies)) if among is None else np.flatnonzero(among)
    size = min(_CHECKED_POLICIES, len(eligible))
    return policies.take(np.sort(np.random.default_rng(0).choice(eligible, size, replace=False)))
