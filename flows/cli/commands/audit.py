"""`lidstone verify`, `lidstone sign` and `lidstone prune`."""

from collections.abc import Iterator
from pathlib import Path

from ....engine.core.faults import Fault, InputError
from ....tasks import audit
from ....tasks.cache import CACHE_FOLDER, StepCache
from ....tasks.run_folder import Run
from ....tasks.service import RUNS
from .. import terminal

_MOST_SHOWN = 20


def verify(folder: Path, *, recompute: bool, as_json: bool) -> bool:
    """Print the verdict, and return whether the run passed."""
    verdict = audit.verify(Run(folder), recompute=recompute)
    if as_json:
        terminal.print_json({"passed": verdict.passed, **verdict.model_dump(mode="json")})
    else:
        for line in _lines(verdict, recompute=recompute):
            terminal.out.print(terminal.printable(line))
    return verdict.passed


def _lines(verdict: audit.Verdict, *, recompute: bool) -> Iterator[str]:
    yield f"Manifest: SHA-256 {verdict.manifest_sha256}"
    for kind in ("altered", "missing", "added"):
        yield from (f"{kind.upper()}: {name}" for name in getattr(verdict, kind))
    yield from (f"Ignored, because a file manager left it: {name}" for name in verdict.ignored)
    if verdict.intact:
        yield f"All {verdict.files} files match the manifest, and no other was added."
    for each in verdict.reviews:
        when = f"{each.signed:%Y-%m-%d at %H:%M} UTC"
        act = "Marked as final" if each.final else "Signed"
        yield f"{act} by {each.name}, {each.role}, on {when}. {each.comment}"
    if verdict.final_run:
        yield f"The final run of this valuation date is {verdict.final_run}."
    yield from (f"NOT OF THIS MANIFEST: the review {name}" for name in verdict.stale_reviews)
    for each_difference in verdict.differences[:_MOST_SHOWN]:
        yield "DIFFERS: {figure}: stored {stored}, recomputed {recomputed}".format(
            **dict(each_difference)
        )
    if verdict.recomputed is not None:
        code = "the same" if verdict.same_code else "a different"
        count = len(verdict.differences) or "None"
        yield f"{count} of {verdict.recomputed:,} figures differ when recomputed, with {code} code."
        if verdict.differences and not verdict.same_code:
            yield "The manual's page on upgrading lists the figures that releases have corrected."
    elif recompute:
        yield "Nothing was recomputed, because the files do not match."


def sign(folder: Path, name: str, role: str, comment: str, *, final: bool, as_json: bool) -> None:
    review, path = audit.sign(Run(folder), name, role, comment, final=final)
    if as_json:
        terminal.print_json(review.model_dump(mode="json"))
    (terminal.err if as_json else terminal.out).print(
        f"Signed the manifest {review.manifest_sha256}. Wrote {path}"
    )


def prune(folder: Path, days: float, *, as_json: bool) -> None:
    places = (folder, folder / CACHE_FOLDER, folder / RUNS / CACHE_FOLDER)
    if not (caches := [p for p in places if p.name == CACHE_FOLDER and p.is_dir()]):
        raise InputError(Fault(str(folder), f"has no {CACHE_FOLDER}; name the folder of the runs"))
    entries, size = map(sum, zip(*(StepCache(each).prune(days) for each in caches), strict=True))
    if as_json:
        terminal.print_json({"entries": entries, "bytes": size})
    else:
        terminal.out.print(f"Removed {entries:,} entries, of {size / 1e6:,.1f} MB.")
