"""Control variates: figures whose true mean is 0, so that their mean in a run shows its luck."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...core.arrays import Floats


@dataclass(frozen=True, eq=False)
class ControlVariates:
    """`values` is [control, scenario]. Without any control, a mean is the plain one.

    The correction is a regression on the controls. It is linear in the figure that is corrected,
    so corrected parts add up to the corrected whole.
    """

    values: Floats

    @classmethod
    def none(cls, scenarios: int) -> Self:
        return cls(np.zeros((0, scenarios)))

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def _slopes(self) -> Floats:
        """By [control, scenario]: what each scenario's figure adds to each slope."""
        centred = self.values - self.values.mean(axis=1, keepdims=True)
        inverse = np.linalg.pinv(np.einsum("is,js->ij", centred, centred), hermitian=True)
        return np.asarray(np.einsum("ij,js->is", inverse, centred))

    def corrected(self, figure: Floats) -> Floats:
        """Return a figure by scenario, less the part of it that the controls explain."""
        slopes = np.einsum("is,s->i", self._slopes, figure)
        return np.asarray(figure - np.einsum("i,is->s", slopes, self.values))

    def weights(self) -> Floats:
        """Return each scenario's weight in the mean of a corrected figure. They add up to 1."""
        shift = np.einsum("i,is->s", self.values.mean(axis=1), self._slopes)
        return np.asarray(1 / self.values.shape[1] - shift)
