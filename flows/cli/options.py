"""What the commands share: their exit codes, and two options."""

from typing import Annotated

from cyclopts import Parameter

DONE, FAILED, REFUSED, CONTROL_FAILED = 0, 1, 2, 3

Json = Annotated[bool, Parameter(name="--json", help="Print JSON, and nothing else.")]
Overrides = Annotated[
    list[str] | None,
    Parameter(
        name="--set",
        help="KEY=VALUE: replace a setting of close.toml. May be repeated.",
        json_list=False,
    ),
]
