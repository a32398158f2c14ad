"""The policies that a control values again, by another method."""

import numpy as np

from ..core.arrays import Bools
from .policies import Policies

_CHECKED_POLICIES = 100


def random_subset(policies: Policies, among: Bools | None = None) -> Policies:
    """Return up to 100 of the policies, and the same ones in every run."""
    eligible = np.arange(len(policies)) if among is None else np.flatnonzero(among)
    size = min(_CHECKED_POLICIES, len(eligible))
    return policies.take(np.sort(np.random.default_rng(0).choice(eligible, size, replace=False)))
