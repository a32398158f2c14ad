"""Checks a run folder against its manifest, and keeps the reviews beside it."""

import secrets
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from pydantic import ValidationError

from ..engine.core.controls import Record
from ..engine.core.faults import Fault, InputError
from ..engine.inputs.stored_run import MANIFEST, RESULTS
from ..engine.results.manifest import Review
from . import recomputing
from .fingerprints import code_hash
from .folders import appearing_file, hashes, is_clutter
from .recomputing import Difference
from .run_folder import Run, account

_REVIEWS = ".reviews"


class Verdict(Record):
    """What `verify` has found.

    `ignored` are files that a file manager has left. `stale_reviews` are files beside the run that
    do not belong to this manifest. `final_run` names the final run of the same valuation date.
    """

    manifest_sha256: str
    files: int
    altered: list[str]
    missing: list[str]
    added: list[str]
    ignored: list[str]
    reviews: list[Review]
    stale_reviews: list[str]
    same_code: bool
    final_run: str | None
    recomputed: int | None = None
    differences: list[Difference] = []  # noqa: RUF012  (pydantic copies defaults)

    @property
    def intact(self) -> bool:
        return not (self.altered or self.missing or self.added)

    @property
    def passed(self) -> bool:
        return self.intact and not (self.stale_reviews or self.differences)


def verify(run: Run, *, recompute: bool = False) -> Verdict:
    """Return how a run folder differs from its manifest and, if asked, from a new computation."""
    listed = run.manifest.outputs | {each.stored_as: each.sha256 for each in run.manifest.inputs}
    found = hashes(run.folder, with_clutter=True)
    links = [p.relative_to(run.folder).as_posix() for p in run.folder.rglob("*") if p.is_symlink()]
    found |= dict.fromkeys(links, "a link")
    unlisted = [name for name in found if name not in listed and name != MANIFEST]
    reviews, stale = reviews_of(run)
    verdict = Verdict(
        manifest_sha256=run.manifest_file.sha256,
        files=len(listed),
        altered=[name for name in listed if found.get(name, listed[name]) != listed[name]],
        missing=[name for name in listed if name not in found],
        added=[name for name in unlisted if not is_clutter(name)],
        ignored=[name for name in unlisted if is_clutter(name)],
        reviews=reviews,
        stale_reviews=stale,
        same_code=run.manifest.code_sha256 == code_hash(),
        final_run=_final_run_beside(run),
    )
    if not (recompute and verdict.intact):
        return verdict
    if RESULTS not in listed:
        raise InputError(Fault(str(run.folder), "is a study, and only a close can be recomputed"))
    compared, differences = recomputing.recompute(run)
    return verdict.model_copy(update={"recomputed": compared, "differences": differences})


def _reviews_folder(run: Run) -> Path:
    folder = run.folder.resolve()
    return folder.with_name(folder.name + _REVIEWS)


def reviews_of(run: Run) -> tuple[list[Review], list[str]]:
    """Return the reviews of this manifest, and the names of any other files among them."""
    reviews, stale = [], []
    for path in sorted(_reviews_folder(run).glob("*.json")):
        if is_clutter(path.name):
            continue
        try:
            review = Review.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            review = None
        if review and review.manifest_sha256 == run.manifest_file.sha256:
            reviews.append(review)
        else:
            stale.append(path.name)
    return reviews, stale


def final_runs(folder: Path) -> dict[date, str]:
    """Return the name of the final run of each valuation date in a folder. The last mark counts."""
    return {day: name for _, day, name in sorted(_final_marks(folder))}


def _final_marks(folder: Path) -> Iterator[tuple[datetime, date, str]]:
    for reviews in folder.glob(f"*{_REVIEWS}"):
        run = Run(folder / reviews.name.removesuffix(_REVIEWS))
        with suppress(InputError):  # a run that is gone or was altered is not final
            for review in reviews_of(run)[0]:
                if review.final:
                    yield review.signed, run.results.valuation_date, run.folder.name


def _final_run_beside(run: Run) -> str | None:
    with suppress(InputError):  # a study has no results, and altered ones are reported as such
        return final_runs(run.folder.resolve().parent).get(run.results.valuation_date)
    return None


def sign(
    run: Run, name: str, role: str, comment: str, *, final: bool = False
) -> tuple[Review, Path]:
    """Record a review beside the run, and return it with the path of its file."""
    if not (name.strip() and role.strip()):
        raise InputError(Fault("the review", "the name and the role must not be empty"))
    if final and RESULTS not in run.manifest.outputs:
        raise InputError(Fault(str(run.folder), "is a study, and only a close can be final"))
    if not verify(run).intact:
        cause = "does not match its manifest, so it cannot be signed; see 'lidstone verify'"
        raise InputError(Fault(str(run.folder), cause))
    now = datetime.now(UTC)
    review = Review(
        manifest_sha256=run.manifest_file.sha256,
        name=name,
        role=role,
        comment=comment,
        account=account(),
        signed=now,
        final=final,
    )
    path = _reviews_folder(run) / f"{now:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}.json"
    with appearing_file(path) as partial:
        partial.write_text(review.model_dump_json(indent=1) + "\n", encoding="utf-8")
    return review, path
