"""The settings of a portfolio that is sampled or clustered."""

from typing import Literal

from ..core.schema import Settings, Unit, setting

Design = Literal["pps", "logistic", "bernoulli", "simple_random", "systematic"]
MOST_POINTS = 20_000


class SampleSettings(Settings):
    design: Design = setting("How rows are drawn; pps is proportional to size", default="pps")
    share: float = setting("Expected share of the rows", Unit.RATE, default=0.03, gt=0, le=1)
    precision: float | None = setting(
        "Standard error wanted, as a share of the best estimate. It then decides the share",
        Unit.RATE,
        default=None,
        gt=0,
        lt=1,
    )
    minimum: int = setting("Fewest rows expected in a stratum", Unit.NUMBER, default=100, ge=10)
    strata: list[str] | None = setting(
        "Columns whose values make the strata, if not the product's own", default=None
    )
    size: str | None = setting(
        "The column of sizes. Without it, pps blends the amounts and logistic takes the largest",
        default=None,
    )
    steepness: float = setting("k of the logistic design", default=1e-5, gt=0)
    midpoint: float = setting("x₀ of the logistic design", Unit.AMOUNT, default=400_000.0, ge=0)
    estimator: Literal["regression", "pi"] = setting(
        "Weights calibrated to the auxiliaries' totals, or plain 1/π", default="regression"
    )
    auxiliaries: list[str] | None = setting(
        "Columns whose totals the weights reproduce, if not all the amounts", default=None
    )
    seed: int = setting("Seed of the draw", default=1, ge=0)

    def idle(self) -> set[str]:
        logistic = self.design == "logistic"
        unused = {
            "steepness": not logistic,
            "midpoint": not logistic,
            "share": logistic or self.precision is not None,
            "size": self.design not in ("pps", "logistic"),
            "auxiliaries": self.estimator == "pi",
        }
        return {key for key, is_unused in unused.items() if is_unused}


class ClusterSettings(Settings):
    on: Literal["cash_flows", "attributes"] = setting(
        "Real policies chosen by their cash flows, or averages of like rows", default="cash_flows"
    )
    points: int | None = setting(
        "Number of model points, if not one that suits the portfolio",
        Unit.NUMBER,
        default=None,
        ge=1,
        le=MOST_POINTS,
    )
    average: Literal["weighted", "plain"] = setting(
        "Whether a larger policy counts more in the average of ages, terms and rates",
        default="weighted",
    )
    categories: list[str] | None = setting(
        "Columns whose values no cluster mixes, if not the usual ones", default=None
    )
    check: int = setting(
        "Real policies that are valued too, to measure the error", Unit.NUMBER, default=500, ge=100
    )
    tolerance: float = setting(
        "Error allowed in the best estimate, as a share of it", Unit.RATE, default=0.01, gt=0
    )
    seed: int = setting("Seed of k-means and of the check", default=1, ge=0)

    def idle(self) -> set[str]:
        return {"average"} if self.on == "cash_flows" else set()
