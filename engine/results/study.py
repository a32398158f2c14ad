"""The shape of study.json."""

from datetime import date
from typing import Generic, TypeVar

from ..core.controls import Control, Record
from .results import FORMAT_VERSION

Content = TypeVar("Content")


class Study(Record, Generic[Content]):
    format_version: int = FORMAT_VERSION
    title: str
    company: str
    valuation_date: date
    currency: str
    rules: str
    controls: list[Control]
    content: Content
