"""The packages of SciPy, statsmodels and scikit-learn, imported when they are first used.

Together they take two seconds, which a check or a cached close need not spend.
"""

from importlib import import_module
from threading import RLock
from typing import Any

# These packages import each other. Two steps that began at once could each find one half made.
_IMPORTING = RLock()


class Deferred:
    """Stands for the module of this name."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # asked for by copy, pickle and inspect
            raise AttributeError(name)
        with _IMPORTING:
            found = vars(self)[name] = getattr(import_module(self._module), name)
        return found


elementwise = Deferred("scipy.optimize.elementwise")
interpolate = Deferred("scipy.interpolate")
optimize = Deferred("scipy.optimize")
special = Deferred("scipy.special")
stats = Deferred("scipy.stats")

linear_model = Deferred("statsmodels.regression.linear_model")
numdiff = Deferred("statsmodels.tools.numdiff")
robust_linear_model = Deferred("statsmodels.robust.robust_linear_model")

sklearn_cluster = Deferred("sklearn.cluster")
