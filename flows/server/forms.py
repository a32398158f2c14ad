"""The fields of the forms in Prefect's UI, and the overrides that they make."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from ...engine.core.faults import Fault, InputError
from ...engine.rules.rules import RULE_SETS
from ...tasks.service import QUARTER

OVERRIDES = "overrides"
QUARTER_OR_EMPTY = f"^({QUARTER})?$"

Quarter = Annotated[
    str,
    Field(
        pattern=QUARTER_OR_EMPTY,
        description="The close folder, such as 2026Q2. Empty means the last one that has ended.",
    ),
]
RuleSet = Annotated[
    Literal["as in close.toml", *RULE_SETS],  # type: ignore[valid-type]
    Field(description="The rule set. If close.toml names none, the one in force applies."),
]
Count = Annotated[
    int, Field(ge=0, description="The number of scenarios. 0 keeps the one in close.toml.")
]
Seed = Annotated[
    str,
    Field(
        pattern=r"^\d{0,18}$",
        description="The seed of the scenarios. Empty keeps the one in close.toml.",
    ),
]
Overrides = Annotated[
    tuple[str, ...],
    Field(
        description="Settings of close.toml to replace, one on each line, such as "
        "portfolio.term.lapse=0.06",
    ),
]
Reason = Annotated[
    str,
    Field(
        max_length=2_000,
        description="Why the run is made. The manifest and the report show it.",
    ),
]
Name = Annotated[str, Field(max_length=200, description="Your name, which is recorded as typed.")]
Portfolio = Annotated[
    str, Field(description="The portfolio. Empty means each one that has this method.")
]

# A line that goes on with a list or a table has no "=" before its first bracket.
_NEXT_OVERRIDE = re.compile(r"[\r\n](?=[^\r\n=\[{]*=)")


def split_overrides(boxes: Sequence[str]) -> list[str]:
    """Return each KEY=VALUE in the form's boxes, of which one may hold several lines or none."""
    return [each.strip() for box in boxes for each in _NEXT_OVERRIDE.split(box) if each.strip()]


def key_of(override: str) -> list[str]:
    """Return the parts of an override's dotted key."""
    return [part.strip(" \t\"'") for part in override.partition("=")[0].split(".")]


def checked_overrides(boxes: Sequence[str]) -> list[str]:
    """Return the overrides. One that a later one undoes is refused, since the run records both."""
    overrides = split_overrides(boxes)
    for place, later in enumerate(overrides):
        key = key_of(later)
        for earlier in overrides[:place]:
            if key_of(earlier)[: len(key)] == key:
                cause = f"'{later}' would undo '{earlier}'; give only one of them"
                raise InputError(Fault(OVERRIDES, cause))
    return overrides
