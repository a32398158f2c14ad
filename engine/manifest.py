"""The shape of manifest.json: where a run's figures came from."""

from datetime import datetime

from lidstone.engine.controls import Record
from lidstone.engine.results import FORMAT_VERSION


class StoredInput(Record):
    """`name` is the path as close.toml has it; `stored_as` is relative to the run folder."""

    name: str
    stored_as: str
    sha256: str
    size: int
    reading: str


class StepTiming(Record):
    name: str
    seconds: float
    cached: bool


class Manifest(Record):
    format_version: int = FORMAT_VERSION
    created: datetime
    versions: dict[str, str]
    code_sha256: str
    overrides: list[str]
    inputs: list[StoredInput]
    steps: list[StepTiming] = []  # noqa: RUF012  (pydantic copies defaults)
    outputs: dict[str, str] = {}  # noqa: RUF012
