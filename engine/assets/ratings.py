"""Ratings in letters, as credit quality steps (Art. 4, and Regulation 2016/1800)."""

import re
from typing import NamedTuple

UNRATED = 7

_LONG_TERM = {
    "aaa": 0, "aa": 1, "a": 2, "bbb": 3, "baa": 3, "bb": 4, "ba": 4, "b": 5,
    "ccc": 6, "caa": 6, "cc": 6, "ca": 6, "c": 6, "rd": 6, "sd": 6, "d": 6,
}  # fmt: skip
_SHORT_TERM = {
    "a-1+": 1, "a-1": 2, "a-2": 3, "a-3": 3, "f1+": 1, "f1": 2, "f2": 3, "f3": 3,
    "p-1": 1, "p-2": 2, "p-3": 3, "np": 4,
}  # fmt: skip
_NO_RATING = {"unrated", "nr", "notrated", "wr", "wd"}
# The letters, a notch, and the marks for an unsolicited or a structured rating.
_LETTERS = re.compile(r"(?:\(p\))?([a-d]{1,3}|[rs]d)(?:[123+-]|\(high\)|\(low\))?u?(?:\(?sf\)?)?")
_STEP = re.compile(r"(?:cqs)?([0-6])(?:[.,]0+)?")


class Assessment(NamedTuple):
    """`ratings` counts those in letters. It is 0 where the user gave the step itself."""

    step: int
    ratings: int


def assessment(text: str) -> Assessment | None:
    """Returns the step that a cell stands for, or None if it cannot be read.

    Of several ratings the second best counts.

    >>> assessment("AA-/A1/BBB+")
    Assessment(step=2, ratings=3)
    """
    words = re.sub(r"\s", "", text).casefold().replace("−", "-").replace("–", "-").split("/")
    steps = [_step(word) for word in words]
    if None in steps:
        return None
    rated = sorted(step for step in steps if step is not None and step != UNRATED)
    if len(words) == 1 and _STEP.fullmatch(words[0]):
        return Assessment(rated[0], 0)
    return Assessment(rated[:2][-1] if rated else UNRATED, len(rated))


def _step(word: str) -> int | None:
    if word in _NO_RATING:
        return UNRATED
    if word in _SHORT_TERM:
        return _SHORT_TERM[word]
    if found := _STEP.fullmatch(word):
        return int(found[1])
    return _LONG_TERM.get(found[1]) if (found := _LETTERS.fullmatch(word)) else None
