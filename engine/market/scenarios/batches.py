"""Means and standard errors over scenarios that are independent only from batch to batch."""

import numpy as np
from scipy.special import stdtrit

from ...core.arrays import Floats, Ints


def batch_sums(values: Floats, batch: Ints) -> Floats:
    """Return each batch's sum over the last axis, which then runs over the batches."""
    sums = [np.bincount(batch, row) for row in values.reshape(-1, len(batch))]
    return np.reshape(sums, (*values.shape[:-1], -1))


def batch_means(values: Floats, batch: Ints) -> Floats:
    return np.asarray(batch_sums(values, batch) / np.bincount(batch))


def standard_error(values: Floats, batch: Ints) -> Floats:
    """Return the Monte Carlo error of the mean over the last axis, or 0 for a single batch."""
    deviations = batch_sums(values - values.mean(axis=-1, keepdims=True), batch)
    batches = deviations.shape[-1]
    inflation = batches / (batches - 1) if batches > 1 else 0.0
    return np.asarray(np.sqrt(inflation * np.square(deviations).sum(axis=-1)) / len(batch))


def critical_value(batch: Ints, false_alarm: float) -> float:
    """Return how many standard errors a sound mean strays by, either way, with this chance."""
    return float(-stdtrit(max(batch.max(), 1), false_alarm / 2))
