"""When two headings name the same column."""

import re
from collections.abc import Collection, Sequence


def plain_name(heading: str) -> str:
    """`Sum Assured` and `sum_assured` name the same column."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lstrip("\ufeff")).casefold()


def squeezed(heading: str) -> str:
    """So do `SumAssured` and `sum.assured`."""
    return re.sub(r"[\s_.\ufeff*:#-]+", "", heading).casefold()


def known_among(headings: Sequence[object], wanted: Collection[str]) -> int:
    """`wanted` names are squeezed."""
    return len({squeezed(each) for each in headings if isinstance(each, str)} & set(wanted))
