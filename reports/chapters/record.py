"""What is needed to repeat the run: the hashes of its inputs, and its software."""

from collections.abc import Iterator

from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..document import Block, Paragraph, Table, row
from ..figures import long_date

TITLE = "Record of the run"

_THESES = {
    "Balau (2014)": (
        "Premiums and reserves in life insurance policies: the worst-case scenario and Solvency II"
    ),
    "Boros (2014)": "On lapse risk factors in Solvency II",
    "Kienbacher (2023)": (
        "Numerical validation of the analytical estimate for future discretionary benefits"
    ),
    "Kuzminskaya (2017)": "Acceleration of calculations in life insurance",
    "Lundahl (2017)": (
        "Evaluation of model assisted survey sampling for life insurance technical provision "
        "calculations"
    ),
}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    yield Paragraph(
        "The run folder holds a copy of every input, each policy's values in policies.parquet, "
        "the cash flows by period in cash_flows.parquet, and the hash of every output in "
        "manifest.json. This report was rendered from the stored results alone."
    )
    yield from provenance(manifest)
    yield Table(
        "The theses that the methods come from",
        ["Cited as", "Title"],
        [row(*each) for each in _THESES.items()],
    )


def provenance(manifest: Manifest) -> Iterator[Block]:
    facts = {
        "Computed": f"{long_date(manifest.first_computed)}, {manifest.first_computed:%H:%M} UTC",
        "Requested by": manifest.requested_by,
        "Reason": manifest.reason,
        "Account": manifest.account,
        "Seed of the scenarios": "none" if manifest.seed is None else str(manifest.seed),
    }
    yield Table(
        "Who, why and when",
        ["", "Stated"],
        [row(label, text or "not stated") for label, text in facts.items()],
    )
    yield Table(
        "Hashes of the inputs",
        ["Copy in the run folder", "SHA-256"],
        [row(file.stored_as, file.sha256) for file in manifest.inputs],
    )
    if manifest.overrides:
        rows = [row(*override.split("=", 1)) for override in manifest.overrides]
        yield Table("Settings replaced for this run", ["Setting", "Value"], rows)
    rows = [row(name, version) for name, version in manifest.versions.items()]
    yield Table(
        "Software", ["Part", "Version"], [*rows, row("code, SHA-256", manifest.code_sha256)]
    )
