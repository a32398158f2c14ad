"""The rate model and its parameters, for the chapter on scenarios."""

from collections.abc import Iterator, Sequence

from ...engine.market.scenarios.calibration import Calibration
from ...engine.market.scenarios.models.cir import Cir
from ...engine.market.scenarios.models.cir_estimation import CirEstimate
from ...engine.market.scenarios.models.hull_white import HullWhite
from ...engine.market.scenarios.models.lmm import KNOTS, Lmm
from ..document import Block, Paragraph, Row, Table, row
from ..figures import basis_points, counted, long_date, number, percent

VARIANT_NAMES = {
    "classic": "classic",
    "taming": "mean-field taming",
    "decorrelation": "mean-field decorrelation",
    "anti_correlation": "mean-field anti-correlation",
}
_CIR_NAMES = ("Mean reversion, κ", "Long-run mean, θ", "Volatility, σ")


def model_name(calibration: Calibration) -> str:
    model = calibration.model
    if isinstance(model, Lmm):
        return f"the displaced LIBOR market model ({VARIANT_NAMES[model.variant]})"
    return "the Hull-White model" if isinstance(model, HullWhite) else "the shifted CIR model"


def calibration_blocks(calibration: Calibration) -> Iterator[Block]:
    if calibration.estimate:
        yield from _estimate(calibration.estimate)
    if calibration.estimate and calibration.fitted_to_swaptions:
        origin = "σ is the history's; κ and θ are fitted to the swaptions."
    elif calibration.fitted_to_swaptions:
        origin = "Fitted to the swaptions by least squares, but for those that the settings fix."
    else:
        origin = "From the history." if calibration.estimate else "As given in the settings."
    yield Table(
        f"Parameters of {model_name(calibration)}",
        ["Parameter", "Value"],
        list(_parameters(calibration.model)),
        f"{origin} The model reprices today's curve by construction.",
    )


def _parameters(model: HullWhite | Cir | Lmm) -> Iterator[Row]:
    if isinstance(model, HullWhite):
        yield row("Mean reversion, a", number(model.mean_reversion, 4))
        yield row("Volatility, σ", percent(model.volatility, 4))
    elif isinstance(model, Cir):
        values = (model.mean_reversion, model.long_run_mean, model.volatility, model.start)
        for name, value in zip((*_CIR_NAMES, "Process today"), values, strict=True):
            yield row(name, number(value, 5))
        if model.volatility:
            yield row("Feller ratio, 2κθ/σ²", number(model.degrees / 2, 2))
    else:
        yield row("Normal volatility of a rate about to fix, bp", basis_points(model.near))
        yield row("Normal volatility of a distant rate, bp", basis_points(model.far))
        yield row("Hump, bp a year", basis_points(model.hump))
        yield row("Decay, a year", number(model.decay, 4))
        yield row("Weight of the slope factor", number(model.twist, 4))
        for knot, scale in zip(KNOTS, model.scales, strict=True):
            yield row(f"Scale of the rate that fixes in {counted(knot, 'year')}", number(scale, 4))


def _estimate(estimate: CirEstimate) -> Iterator[Block]:
    text = (
        f"CIR is estimated from {estimate.observations:,} rates, from {long_date(estimate.first)} "
        f"to {long_date(estimate.last)}"
    )
    if estimate.shift:
        text += f", each raised by {percent(estimate.shift, 3)} so that all are positive"
    verdict = "holds: the process never reaches" if estimate.feller_holds else "fails: it can touch"
    ratio = number(estimate.feller_ratio, 2)
    yield Paragraph(f"{text}. With 2κθ/σ² at {ratio}, Feller's condition {verdict} 0.")
    errors: Sequence[float | None] = estimate.standard_errors or (None, None, None)
    columns = zip(estimate.least_squares, estimate.maximum_likelihood, errors, strict=True)
    yield Table(
        "Estimates from the history",
        ["Parameter", "Least squares", "Maximum likelihood", "Standard error"],
        [
            row(n, *(number(v, 5) for v in each))
            for n, each in zip(_CIR_NAMES, columns, strict=True)
        ],
        f"In decimals and years. The log-likelihood is {number(estimate.log_likelihood, 1)}.",
    )
