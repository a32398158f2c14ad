"""The words by which a file may give a choice."""

import glob
import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ..core.schema import NO_CHOICE

_MALE = "m male man men mr h homme masculin mann männlich männer herr"
_FEMALE = "f female woman women ms mrs femme féminin w weiblich frau frauen k kvinna vrouw"
_SAME = (
    set(_MALE.split()),
    set(_FEMALE.split()),  # without V, which in Spanish is the man
    {"yes", "y", "j", "ja", "oui", "true", "wahr", "vrai", "1"},
    {"no", "n", "nein", "nej", "non", "false", "falsch", "faux", "0"},
)


def positions_of(words: Sequence[str], choices: Sequence[str]) -> list[int]:
    """Returns each word's position among the choices, or −1. Numeric sexes are never guessed."""
    loose, spelled = [_loose(choice) for choice in choices], {}
    if loose[2:] == [NO_CHOICE]:
        loose.pop()
    if len(loose) == 2 and all(any(each in same for same in _SAME) for each in loose):
        spelled = {w: p for p, c in enumerate(loose) for same in _SAME if c in same for w in same}
    if {"h", "m"} <= set(map(_loose, words[:100])):  # in Spanish, M is the woman
        spelled.pop("h", None)
    return [
        spelled.get(_whole(word), -1) if place < 0 and spelled else place
        for word, place in zip(words, places_among(words, choices), strict=True)
    ]


def places_among(words: Sequence[str], codes: Sequence[str]) -> list[int]:
    """Returns each word's position among the codes, or −1.

    A word matches as written, or else in any case and spacing if only one code fits so.
    """
    exact = {code: place for place, code in enumerate(codes)}
    counts = Counter(map(_loose, codes))
    loose = {_loose(code): place for code, place in exact.items() if counts[_loose(code)] == 1}
    initials = {code.casefold()[:1] for code in codes}  # a column of amounts has a million words
    return [
        exact.get(word, loose.get(_loose(word), loose.get(_whole(word), -1)))
        if word.casefold()[:1] in initials
        else -1
        for word in words
    ]


def places_among_patterns(
    words: Sequence[str], codes: Sequence[str], *, loosely: bool = True
) -> list[int]:
    """Returns each word's position among the codes, or −1. In a code, * stands for any characters.

    A whole code goes before a pattern, and an earlier pattern before a later one. A code that the
    file itself has is no pattern.
    """
    exact = {code: place for place, code in enumerate(codes)}
    places = places_among(words, codes) if loosely else [exact.get(word, -1) for word in words]
    for place, code in enumerate(codes):
        if "*" in code and code not in words:
            pattern = "*".join(map(glob.escape, code.casefold().split("*")))
            places = [
                place if known < 0 and fnmatchcase(word.casefold(), pattern) else known
                for word, known in zip(words, places, strict=True)
            ]
    return places


def _whole(word: str) -> str:
    """Returns 3.0 as 3: a spreadsheet writes the first where the column has empty cells."""
    return re.sub(r"(?<=\d)[.,]0+$", "", _loose(word))


def _loose(word: str) -> str:
    return re.sub(r"[\s-]+", "_", word.casefold())
