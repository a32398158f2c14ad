"""Means and standard errors over scenarios that are independent only from batch to batch."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.deferred import special

# The close is aggregated once for each. With ten, an error is itself known to about a quarter.
JACKKNIFE_GROUPS = 10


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


def jackknife(values: Floats, batch: Ints) -> Floats | None:
    """Return how the mean over the last axis moves if each group of batches is left out.

    That axis then runs over the groups. A single batch gives None.
    """
    batches = int(batch.max()) + 1
    if batches == 1:
        return None
    group = batch * min(JACKKNIFE_GROUPS, batches) // batches
    deviations = batch_sums(values - values.mean(axis=-1, keepdims=True), group)
    return np.asarray(-deviations / (len(batch) - np.bincount(group)))


def critical_value(batch: Ints, false_alarm: float) -> float:
    """Return how many standard errors a sound mean strays by, either way, with this chance."""
    return float(-special.stdtrit(max(batch.max(), 1), false_alarm / 2))
