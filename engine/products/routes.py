"""What products need to value a few policies again by another route, as a control."""

from typing import Literal, get_args

import numpy as np

from ..core.arrays import Bools
from .policies import Policies
from .protocol import S

Route = Literal["proxy", "policy_by_policy"]

_CHECKED_POLICIES = 100


def by_each_route(settings: S) -> list[S]:
    """The proxy's first."""
    return [settings.model_copy(update={"route": route}) for route in get_args(Route)]


def random_subset(policies: Policies, among: Bools | None = None) -> Policies:
    """The same in every run of the same policies."""
    eligible = np.arange(len(policies)) if among is None else np.flatnonzero(among)
    size = min(_CHECKED_POLICIES, len(eligible))
    return policies.take(np.sort(np.random.default_rng(0).choice(eligible, size, replace=False)))
