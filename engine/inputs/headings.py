"""When two headings name the same column."""

import re
from collections.abc import Collection, Sequence


def plain_name(heading: str) -> str:
    """Returns the heading in lower case with underscores: `Sum Assured` is `sum_assured`."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lstrip("\ufeff")).casefold()


def squeezed(heading: str) -> str:
    """Returns the heading without case or separators, so that `SumAssured` matches
    `sum.assured`.
    """
    return re.sub(r"[\s_.\ufeff*:#-]+", "", heading).casefold()


def known_among(headings: Sequence[object], wanted: Collection[str]) -> int:
    """Returns how many of the `wanted` names, which are squeezed, are among the headings."""
    return len({squeezed(each) for each in headings if isinstance(each, str)} & set(wanted))
