"""What makes a contract unusable, although each of its keys is valid."""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Bools
from ....core.faults import Fault, InputError, Objection, suggest
from .contract import Contract, TimeGrid
from .settings import ContractSettings, Edges, Limited, Transition, Uncertainty

HIGHEST_INTENSITY = 100
_WHOLE_YEARS = "must be whole years, since the contract has yearly probabilities"
_ROUNDING = 1e-12


def objections(contract: ContractSettings) -> Iterator[Objection]:
    states = contract.states
    named = {"initial_state": contract.initial_state}
    for number, transition in enumerate(contract.transition, start=1):
        key = f"transition[{number}]"
        named |= {f"{key}.from": transition.source, f"{key}.to": transition.target}
        yield from _transition(key, transition, contract.transition[: number - 1])
        yield from _window(key, transition)
    discrete = contract.transition[0].probability is not None
    for number, payment in enumerate(contract.payment, start=1):
        key = f"payment[{number}]"
        named[f"{key}.state"] = payment.state
        if (payment.timing in ("advance", "arrears")) != (payment.per_year is not None):
            yield f"{key}.per_year", "is needed in advance or in arrears, and only then"
        elif discrete and (payment.timing == "continuous" or (payment.per_year or 1) > 1):
            yield key, "is paid within the year, which needs intensities and not probabilities"
        yield from _window(key, payment)
        if discrete and payment.waiting_months % 12:
            yield f"{key}.waiting_months", _WHOLE_YEARS
    for key, state in named.items():
        if state not in states:
            yield key, f"unknown state '{state}'; {suggest(state, states)}"
    for state in sorted({state for state in states if states.count(state) > 1}):
        yield "states", f"'{state}' is listed twice"
    if contract.end_age <= contract.entry_age:
        yield "end_age", f"must be above entry_age, {contract.entry_age}"
    if discrete and contract.steps_per_month:
        yield "steps_per_month", "has no use with yearly probabilities"
    if contract.uncertainty:
        yield from _uncertainty(contract.uncertainty, contract)


def _transition(key: str, this: Transition, earlier: list[Transition]) -> Iterator[Objection]:
    if this.source == this.target:
        yield key, f"leads from '{this.source}' to itself"
    if any(other.label == this.label for other in earlier):
        yield key, f"{this.label} is given twice; a second cause needs a state of its own"
    if (this.intensity is None) == (this.probability is None):
        yield key, f"{this.label} needs either an intensity or a probability"
    elif earlier and (earlier[0].probability is None) != (this.probability is None):
        yield key, "a contract has intensities throughout, or probabilities throughout"
    if not isinstance(this.band, Edges):
        lower, upper = this.band
        if lower > upper:
            yield f"{key}.band", f"the band of {this.label} is crossed: {lower} is above {upper}"
        elif not 0 <= lower <= 1 <= upper:
            yield f"{key}.band", f"the factors of {this.label} must lie around 1, and not below 0"
    months = [each.to_months for each in this.by_duration]
    if months != sorted(set(months)):
        yield f"{key}.by_duration", "its to_months must rise"
    if this.probability and any(each % 12 for each in months):
        yield f"{key}.by_duration", f"its to_months {_WHOLE_YEARS}"
    unused = {"from_age", "to_age", "deferred_years", "column", "paid"} & this.model_fields_set
    if unused and "lump_sum" not in this.model_fields_set:
        yield f"{key}.{min(unused)}", "concerns the lump sum, but there is none"


def _window(key: str, each: Limited) -> Iterator[Objection]:
    if each.to_age is not None and each.to_age <= (each.from_age or 0):
        yield f"{key}.to_age", "must be above from_age"


def _uncertainty(given: Uncertainty, contract: ContractSettings) -> Iterator[Objection]:
    known = {transition.label: transition for transition in contract.transition}
    for number, parameter in enumerate(given.parameters, start=1):
        key = f"uncertainty.parameters[{number}]"
        for label in parameter.transitions:
            if label not in known:
                yield key, f"unknown transition '{label}'; {suggest(label, known)}"
                continue
            rate = known[label].intensity or known[label].probability
            if rate and rate.table and parameter.key != "scale":
                yield key, f"{label} comes from a table, whose only parameter is its scale"
    size, key = len(given.parameters), "uncertainty.covariance"
    if [len(row) for row in given.covariance] != [size] * size:
        yield key, f"needs {size} rows of {size}, one for each parameter"
        return
    matrix = np.array(given.covariance)
    # As correlations, since the parameters differ in size by many powers of ten.
    deviations = np.sqrt(np.abs(matrix.diagonal())) + (matrix.diagonal() == 0)
    matrix /= np.outer(deviations, deviations)
    if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix).min() < -1e-8:
        yield key, "is not symmetric and positive semi-definite"


def check_rates(contract: Contract, first_age: int, end_age: int, sexes: list[int]) -> None:
    """Raise an InputError for each rate that is unusable at some age between these."""
    grid = TimeGrid(first_age, end_age, 1 if contract.discrete else 12)
    found = dict(each for sex in sexes for each in _rates(contract, grid, sex))
    if found:
        raise InputError(*(Fault(contract.file, cause, key=key) for key, cause in found.items()))


def _rates(contract: Contract, grid: TimeGrid, sex: int) -> Iterator[Objection]:
    best, lower, upper = contract.bands(grid, sex)
    kind = "probability" if contract.discrete else "intensity"

    def age(broken: Bools) -> int:
        return int(grid.ages[broken.any(axis=1).argmax(), 1])

    rules = {
        "has no rate in its table": np.isnan(best + lower + upper),
        "has a table whose q is 1, which no intensity gives,": np.isinf(best + lower + upper),
        f"has a negative {kind}": (best < 0) | (lower < 0),
        "has a crossed band": lower > upper,
        "has a best estimate outside its band": (best < lower - _ROUNDING)
        | (best > upper + _ROUNDING),
    }
    sound = True
    for k, transition in enumerate(contract.transitions):
        for cause, broken in rules.items():
            if broken[..., k].any():
                sound = False
                yield (
                    f"transition[{contract.settings.transition.index(transition) + 1}]",
                    f"{transition.label} {cause} at age {age(broken[..., k])}",
                )
                break
    limit = 1 if contract.discrete else HIGHEST_INTENSITY
    plural = "probabilities" if contract.discrete else "intensities"
    for s, state in enumerate(contract.settings.states if sound else ()):
        for what, rates in ((plural, best), (f"upper edges of the {plural}", upper)):
            if (
                broken := contract.leaving(rates)[..., contract.cells.of(state)].max(axis=-1)
                > limit + _ROUNDING
            ).any():
                cause = f"the {what} of leaving '{state}' add up to more than {limit}"
                yield f"states[{s + 1}]", f"{cause} at age {age(broken)}"
                break
