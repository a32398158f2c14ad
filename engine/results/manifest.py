"""The shape of manifest.json: where a run's figures came from."""

from datetime import datetime

from pydantic import field_validator

from ..core.controls import Record
from .results import FORMAT_VERSION


class StoredInput(Record):
    """`name` is the path as close.toml has it; `stored_as` is relative to the run folder."""

    name: str
    stored_as: str
    sha256: str
    size: int
    reading: str

    @field_validator("stored_as")
    @classmethod
    def _stays_inside(cls, path: str) -> str:
        if not path.startswith("inputs/") or ".." in path.replace("\\", "/").split("/"):
            raise ValueError("must lie under inputs/")
        return path


class RowReconciliation(Record):
    """Of a file of policies or assets: received − left out + repeated = valued.

    A row that two portfolios take is `repeated` once. Titles, totals and notes are no rows.
    """

    file: str
    sheet: str | None
    portfolios: list[str]
    received: int
    left_out: int
    repeated: int
    valued: int


class StepTiming(Record):
    name: str
    seconds: float
    cached: bool


class Manifest(Record):
    """`account` is the operating system's. `requested_by` and `reason` are as they were typed.

    `seed` is that of the economic scenarios. `computed` is the time that the documents state. It
    lies before `created` if they were reused from a run with the same results and the same record.
    """

    format_version: int = FORMAT_VERSION
    created: datetime
    computed: datetime | None = None
    versions: dict[str, str]
    code_sha256: str
    overrides: list[str]
    seed: int | None = None
    account: str = ""
    requested_by: str = ""
    reason: str = ""
    inputs: list[StoredInput]
    rows: list[RowReconciliation] = []  # noqa: RUF012
    steps: list[StepTiming] = []  # noqa: RUF012  (pydantic copies defaults)
    outputs: dict[str, str] = {}  # noqa: RUF012

    @property
    def first_computed(self) -> datetime:
        return self.computed or self.created


class Review(Record):
    """A statement that someone has reviewed the run whose manifest has this hash.

    With `final`, the reviewer also marks it as the run that counts for its valuation date.
    """

    format_version: int = FORMAT_VERSION
    manifest_sha256: str
    name: str
    role: str
    comment: str
    account: str
    signed: datetime
    final: bool = False
