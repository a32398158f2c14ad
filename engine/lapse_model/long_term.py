"""Factors C and D: next year's assumption of the long-term rate (Boros 2014, §7.2)."""

import numpy as np

from ..core.arrays import Floats
from ..core.deferred import special, stats
from .quantiles import CORNERS, INTERVAL, corner
from .results import Corner, LongTerm
from .settings import Experience, History, LapseModelSettings

_EPSILON = 0.01
_HIS_EXPERT_WEIGHT = 0.75


def own_rates(history: History, years: int) -> Floats:
    """The company's last years, oldest first. Each ends with the history's last own period."""
    rows = np.flatnonzero(history.own)
    latest = rows[np.argsort(history.period[rows])][-years * history.periods_per_year :]
    return np.asarray(history.observed[latest].reshape(years, -1).mean(axis=1))


def differences(history: History) -> Floats:
    """S: each other company's rate less the own, in the periods that have both."""
    own = dict(zip(history.period[history.own], history.observed[history.own], strict=True))
    others = zip(history.period[~history.own], history.observed[~history.own], strict=True)
    return np.array([rate - own[period] for period, rate in others if period in own])


def shifted(sample: Floats) -> tuple[Floats, float]:
    """S′, which lies above 0, and how far its law is moved back."""
    shift = max(-float(sample.min()), 0.0)
    return np.maximum(sample + (1 + _EPSILON) * shift, 1e-6), shift


def beta_intervals(sample: Floats) -> list[dict[str, float]]:
    """Both parameters by maximum likelihood, with normal intervals for their logarithms."""
    estimates = np.array(stats.beta.fit(sample, floc=0, fscale=1)[:2])
    information = np.diag(special.polygamma(1, estimates)) - special.polygamma(1, estimates.sum())
    errors = np.sqrt(np.diag(np.linalg.inv(len(sample) * information))) / estimates
    widths = np.exp(special.ndtri((1 + INTERVAL) / 2) * errors)
    return [
        {"estimate": e, "low": e / w, "high": e * w} for e, w in zip(estimates, widths, strict=True)
    ]


def _beta_fit(sample: Floats, law: tuple[float, float]) -> list[tuple[float, float]]:
    count = min(len(sample), 100)
    levels = (np.arange(count) + 0.5) / count
    fitted, observed = special.betaincinv(*law, levels), np.quantile(sample, levels, method="hazen")
    return list(zip(fitted.tolist(), observed.tolist(), strict=True))


def next_assumption(past: Floats, rate: Floats, z: Floats, damped_above: float | None) -> Floats:
    """(13), or (14) with γ₁. `past` has the last K years, of which the oldest drops out."""
    years = len(past)
    if damped_above is not None:
        rate = np.where(rate > damped_above, ((1 - rate) ** 2 + damped_above) * rate, rate)
    return np.asarray((past[1:].sum() + rate + (years - 1) * z) / years)


def long_term(
    history: History, given: Experience, rate: Floats, seed: int, settings: LapseModelSettings
) -> tuple[LongTerm, Floats]:
    """The model, and in each scenario next year's assumption as a multiple of today's."""
    past, sample, shift = own_rates(history, given.years), differences(history), 0.0
    laws, draws = [(0.0, 0.0)], [np.full(len(rate), given.adjustment or 0.0)]
    if len(sample):
        positive, shift = shifted(sample)
        first, second = beta_intervals(positive)
        laws = [(first[one], second[other]) for one, other in CORNERS]
        betas = (np.random.default_rng(seed).beta(*law, len(rate)) for law in laws)
        draws = [np.maximum(each - shift, 0) for each in betas]
    adjustment = float(draws[0].mean()) if given.adjustment is None else given.adjustment
    assumption = float(past.mean()) + adjustment

    def simulated(z: Floats, weight: float, *, damping: bool) -> Floats:
        weighted = weight * adjustment + (1 - weight) * z  # (19)
        return next_assumption(past, rate, weighted, assumption if damping else None)

    def table(weight: float, *, damping: bool) -> list[Corner]:
        each = (simulated(z, weight, damping=damping) for z in draws)
        return [corner(*row) for row in zip(CORNERS, laws, each, strict=False)]

    shown = settings.expert_weight or _HIS_EXPERT_WEIGHT
    found = LongTerm(
        years=given.years,
        own_mean=past.mean(),
        adjustment=adjustment,
        assumption=assumption,
        differences=len(sample),
        shift=shift,
        unadjusted=table(0.0, damping=False),
        adjusted=table(shown, damping=True),
        expert_weight=shown,
        beta_fit=_beta_fit(shifted(sample)[0], laws[0]) if len(sample) else [],
    )
    return found, simulated(draws[0], settings.expert_weight, damping=settings.damping) / assumption
