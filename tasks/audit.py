"""Checks a run folder against its manifest, and keeps the reviews beside it."""

import io
import secrets
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError

from lidstone.engine.api import value_close
from lidstone.engine.controls import Record
from lidstone.engine.faults import Fault, InputError
from lidstone.engine.inputs.close_folder import read_run
from lidstone.engine.inputs.stored_run import MANIFEST, RESULTS
from lidstone.engine.manifest import Review
from lidstone.engine.pointers import figures
from lidstone.engine.results import Results
from lidstone.tasks.fingerprints import code_hash
from lidstone.tasks.folders import appearing_file, hashes
from lidstone.tasks.run_folder import CASH_FLOWS, POLICIES, Run, account

# Another processor or library may round differently. Small differences are of large amounts.
_RELATIVE, _OF_THE_WHOLE = 1e-8, 1e-13
# Controls are compared by verdict. Assumptions are inputs, which a release may list in any order.
_NOT_COMPARED = {"controls", "assumptions"}


class Difference(Record):
    figure: str
    stored: float | None
    recomputed: float | None


class Verdict(Record):
    """`stale_reviews` are files beside the run that do not belong to this manifest."""

    manifest_sha256: str
    files: int
    altered: list[str]
    missing: list[str]
    added: list[str]
    reviews: list[Review]
    stale_reviews: list[str]
    same_code: bool
    recomputed: int | None = None
    differences: list[Difference] = []  # noqa: RUF012  (pydantic copies defaults)

    @property
    def intact(self) -> bool:
        return not (self.altered or self.missing or self.added)

    @property
    def passed(self) -> bool:
        return self.intact and not (self.stale_reviews or self.differences)


def verify(run: Run, *, recompute: bool = False) -> Verdict:
    listed = run.manifest.outputs | {each.stored_as: each.sha256 for each in run.manifest.inputs}
    found = hashes(run.folder)
    links = [p.relative_to(run.folder).as_posix() for p in run.folder.rglob("*") if p.is_symlink()]
    found |= dict.fromkeys(links, "a link")
    reviews, stale = reviews_of(run)
    verdict = Verdict(
        manifest_sha256=run.manifest_file.sha256,
        files=len(listed),
        altered=[name for name in listed if found.get(name, listed[name]) != listed[name]],
        missing=[name for name in listed if name not in found],
        added=[name for name in found if name not in listed and name != MANIFEST],
        reviews=reviews,
        stale_reviews=stale,
        same_code=run.manifest.code_sha256 == code_hash(),
    )
    if not (recompute and verdict.intact):
        return verdict
    if RESULTS not in listed:
        raise InputError(Fault(str(run.folder), "is a study, and only a close can be recomputed"))
    again = value_close(read_run(run))
    policies, flows = (
        pd.read_parquet(io.BytesIO(run.output(name).data)) for name in (POLICIES, CASH_FLOWS)
    )
    differences = [
        *_figures(run.results, again.results),
        *_rows(policies, again.policies, ["portfolio", "policy_id"]),
        *_rows(flows, again.cash_flows, ["portfolio", "segment", "line", "month"]),
    ]
    compared = sum(1 for _ in figures(run.results)) + len(policies) + len(flows)
    return verdict.model_copy(update={"recomputed": compared, "differences": differences})


def _figures(stored: Results, again: Results) -> Iterator[Difference]:
    """A figure that only a later release computes is no difference."""
    new, noise = dict(figures(again, skipping=_NOT_COMPARED)), _OF_THE_WHOLE * _gross(stored)
    for at, value in figures(stored, skipping=_NOT_COMPARED):
        if at not in new or abs(new[at] - value) > _RELATIVE * abs(value) + noise:
            yield Difference(figure=at, stored=value, recomputed=new.get(at))
    verdicts = {control.name: control.passed for control in again.controls}
    for control in stored.controls:
        if verdicts.get(control.name, control.passed) != control.passed:
            passed = float(control.passed)
            yield Difference(figure=f"passed: {control.name}", stored=passed, recomputed=1 - passed)


def _gross(results: Results) -> float:
    return sum(abs(value) for _, value in results.present_values)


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


def _reviews_folder(run: Run) -> Path:
    folder = run.folder.resolve()
    return folder.with_name(f"{folder.name}.reviews")


def reviews_of(run: Run) -> tuple[list[Review], list[str]]:
    """Those of this manifest, and the names of any other files among them."""
    reviews, stale = [], []
    for path in sorted(_reviews_folder(run).glob("*.json")):
        try:
            review = Review.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            review = None
        if review and review.manifest_sha256 == run.manifest_file.sha256:
            reviews.append(review)
        else:
            stale.append(path.name)
    return reviews, stale


def sign(run: Run, name: str, role: str, comment: str) -> tuple[Review, Path]:
    if not (name.strip() and role.strip()):
        raise InputError(Fault("the command line", "the name and the role must not be empty"))
    if not verify(run).intact:
        cause = "does not match its manifest, so it cannot be signed; see 'lidstone verify'"
        raise InputError(Fault(str(run.folder), cause))
    now = datetime.now(UTC).replace(microsecond=0)
    review = Review(
        manifest_sha256=run.manifest_file.sha256,
        name=name,
        role=role,
        comment=comment,
        account=account(),
        signed=now,
    )
    path = _reviews_folder(run) / f"{now:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}.json"
    with appearing_file(path) as partial:
        partial.write_text(review.model_dump_json(indent=1) + "\n", encoding="utf-8")
    return review, path
