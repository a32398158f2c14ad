"""Technical reserves from commutation factors (Lundahl 2017, §2.4)."""

import numpy as np

from ....core.arrays import Floats
from ....core.kernels.compile import inlined
from ..commutation import GRID
from .layout import Policy, Tariffs, Terms

Deferred = tuple[float, float, float]


@inlined
def factor(table: Floats, p: Policy, t: int) -> float:
    """Return the commutation factor at the policy's technical age at the end of month t."""
    value: float = table[np.uint64(p.factors), np.uint64(min(p.technical_age + t, GRID - 1))]
    return value


@inlined
def deferred(p: Policy, tariffs: Tariffs, terms: Terms) -> Deferred:
    """Return the constants for which A(y) = a + (b − c·N(y))/D(y) up to retirement."""
    k, s, f = terms
    if p.interval == 0:
        return 0.0, factor(tariffs.d, p, k), 0.0
    certain, n = tariffs.certain[p.basis, f], tariffs.n
    interest = certain * tariffs.delta[p.basis]
    return certain, interest * factor(n, p, k) + factor(n, p, k + f) - factor(n, p, k + s), interest


@inlined
def deferred_value(p: Policy, tariffs: Tariffs, constants: Deferred, t: int) -> float:
    a, b, c = constants
    return a + (b - c * factor(tariffs.n, p, t)) * factor(tariffs.inverse_d, p, t)


@inlined
def unit_value(p: Policy, tariffs: Tariffs, terms: Terms, t: int) -> float:
    """Return A(y), the technical value at the end of month t of a benefit of 1 a year."""
    k, s, f = terms
    if t <= k:
        return deferred_value(p, tariffs, deferred(p, tariffs, terms), t)
    certain: float = tariffs.certain[p.basis, max(k + f - t, 0)]
    life = factor(tariffs.n, p, max(t, k + f)) - factor(tariffs.n, p, k + s)
    return certain + life * factor(tariffs.inverse_d, p, t)


@inlined
def paying_reserve(p: Policy, tariffs: Tariffs, unit: float, t: int) -> float:
    """Return V(t), the reserve in state PP, from A(y)."""
    to_come = factor(tariffs.n, p, t) - factor(tariffs.n, p, max(p.last_premium, t))
    net_premium: float = p.premium * tariffs.net_premium_share[p.basis]
    return max(p.benefit * unit - net_premium * to_come * factor(tariffs.inverse_d, p, t), 0.0)


@inlined
def bought(reserve: float, unit: float) -> float:
    """Return the yearly benefit that a reserve buys."""
    return reserve / unit if unit > 0 else 0.0
