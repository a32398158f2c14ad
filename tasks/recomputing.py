"""Computes a run's figures again from its stored inputs, and finds those that differ."""

import io
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import BaseModel

from ..engine.api import value_close
from ..engine.core.controls import Record
from ..engine.core.pointers import children, figures, pointer
from ..engine.inputs.close_folder import read_run
from ..engine.inputs.loaded_close import LoadedClose
from ..engine.results.results import Results
from .run_folder import CASH_FLOWS, POLICIES, Run

# Another processor may round differently, and a small amount can be the gap between large ones.
_RELATIVE, _OF_THE_WHOLE = 1e-8, 1e-13
# A search by finite differences turns that last bit into the seventh digit of a model's parameters.
_FITTED = 1e-5
# Ratios and rates, by a key on the way to them. The company's size is no measure of their rounding.
_NO_AMOUNTS = {
    *("solvency_ratio", "mcr_ratio", "curve", "scenarios", "q", "parameters"),
    *("life_rules", "life_correlation", "correlations", "estimation", "mass_transfer"),
    *("accident_ratio", "revision_shock"),
}
# These hold closes beside the stored one, each with a fit of its own.
_OTHER_CLOSES = {"change", "long_term_measures", "sensitivities", "reverse_stresses"}
# Controls are compared by verdict. Assumptions are inputs, which a release may list in any order.
_NOT_COMPARED = {"controls", "assumptions"}


class Difference(Record):
    figure: str
    stored: float | None
    recomputed: float | None


def recompute(run: Run) -> tuple[int, list[Difference]]:
    """How many figures were compared, and those that differ."""
    again = value_close(_with_confirmed_fit(read_run(run), run.results))
    policies, flows = (
        pd.read_parquet(io.BytesIO(run.output(name).data)) for name in (POLICIES, CASH_FLOWS)
    )
    differences = [
        *differing_figures(run.results, again.results),
        *_rows(policies, again.policies, ["portfolio", "policy_id"]),
        *_rows(flows, again.cash_flows, ["portfolio", "segment", "line", "month"]),
    ]
    if (assets := run.assets()) is not None and again.assets is not None:
        differences += _rows(assets, again.assets, ["asset_id", "holder"])
    return sum(1 for _ in figures(run.results)) + len(policies) + len(flows), differences


def _with_confirmed_fit(close: LoadedClose, results: Results) -> LoadedClose:
    """The rate model is fitted again. If that confirms the stored fit, all else starts from it."""
    stored, fresh = (
        results.scenarios and results.scenarios.calibration,
        close.market.calibrated().calibration,
    )
    if not (stored and fresh):
        return close
    old, new = dict(figures(stored)), dict(figures(fresh))
    agrees = old.keys() == new.keys() and all(
        math.isclose(old[at], new[at], rel_tol=_FITTED, abs_tol=_RELATIVE) for at in old
    )
    if not agrees:
        return replace(close, market=replace(close.market, calibration=fresh))
    # Only the numbers are taken over, so that the model's variant still comes from the inputs.
    fitted = {name: value for name, value in stored.model if isinstance(value, float | tuple)}
    model = fresh.model.model_copy(update=fitted)
    confirmed = fresh.model_copy(update={"model": model, "estimate": stored.estimate})
    return replace(close, market=replace(close.market, calibration=confirmed))


def differing_figures(stored: Results, again: Results) -> Iterator[Difference]:
    """A figure that only a later release computes is no difference."""
    new = dict(figures(again, skipping=_NOT_COMPARED))
    gross = sum(abs(value) for _, value in stored.present_values)
    defaults, places = set(_defaults(stored)), dict(_template_cells(again))
    moved = {at: places.get(codes, "") for codes, at in _template_cells(stored)}
    for at, value in figures(stored, skipping=_NOT_COMPARED):
        if at in defaults:
            continue
        now = new.get(moved.get(at, at))
        if now is None or abs(now - value) > _RELATIVE * abs(value) + _noise(at, gross):
            yield Difference(figure=at, stored=value, recomputed=now)
    verdicts = {control.name: control.passed for control in again.controls}
    for control in stored.controls:
        if verdicts.get(control.name, control.passed) != control.passed:
            passed = float(control.passed)
            yield Difference(figure=f"passed: {control.name}", stored=passed, recomputed=1 - passed)


def _defaults(node: object, at: str = "") -> Iterator[str]:
    """The figures that a stored run lacks, and that were filled in when it was read."""
    for key, child in children(node):
        if isinstance(node, BaseModel) and key not in node.model_fields_set:
            yield from (place for place, _ in figures(child, at + pointer(key)))
        elif not isinstance(child, float):
            yield from _defaults(child, at + pointer(key))


def _template_cells(results: Results) -> Iterator[tuple[tuple[str, ...], str]]:
    """Where each cell and its error lie, by its codes: a release may add tables and rows."""
    for i, template in enumerate(results.templates):
        for j, row in enumerate(template.rows):
            for column in row.cells:
                at = pointer("templates", i, "rows", j, "cells", column)
                yield (template.code, row.code, column), at
                yield (template.code, row.code, column, "error"), pointer("errors", at)


def _noise(at: str, gross: float) -> float:
    keys = at.split("/")[1:]
    is_step = keys[0] in _OTHER_CLOSES
    if _NO_AMOUNTS.isdisjoint(keys):
        return gross * (_RELATIVE if is_step else _OF_THE_WHOLE)
    return _FITTED if is_step else _RELATIVE


def _rows(stored: pd.DataFrame, again: pd.DataFrame, keys: list[str]) -> Iterator[Difference]:
    """Each row's first figure that differs. Rounding is measured on its largest."""
    old, new = (t.set_index(keys).select_dtypes(float) for t in (stored, again))
    old, new = old.align(new.reindex(columns=old.columns), "outer", axis=0)
    one, other = old.to_numpy(), new.to_numpy()
    sizes = np.abs(np.nan_to_num(one))
    allowed = _RELATIVE * sizes.max(axis=1, keepdims=True) + _OF_THE_WHOLE * sizes.max()
    wrong = ~((np.abs(one - other) <= allowed) | (np.isnan(one) & np.isnan(other)))
    for row in np.flatnonzero(wrong.any(axis=1)).tolist():
        column = int(wrong[row].argmax())
        was, now = (None if np.isnan(t[row, column]) else t[row, column] for t in (one, other))
        place = ", ".join(f"{k} {v}" for k, v in zip(keys, old.index[row], strict=True) if v != "")
        yield Difference(figure=f"{old.columns[column]} of {place}", stored=was, recomputed=now)
