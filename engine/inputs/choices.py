"""The words by which a file may give a choice."""

import re
from collections.abc import Sequence

_MALE = "m male man men mr h homme masculin mann männlich männer herr"
_FEMALE = "f female woman women ms mrs femme féminin w weiblich frau frauen k kvinna vrouw"
_SAME = (
    set(_MALE.split()),
    set(_FEMALE.split()),  # without V, which in Spanish is the man
    {"yes", "y", "j", "ja", "oui", "true", "wahr", "vrai", "1"},
    {"no", "n", "nein", "nej", "non", "false", "falsch", "faux", "0"},
)


def positions_of(words: Sequence[str], choices: Sequence[str]) -> list[int]:
    """Of each word among the choices, or −1. Numbers for the sexes are never guessed."""
    exact = {choice: position for position, choice in enumerate(choices)}
    loose = {_loose(choice): position for choice, position in exact.items()}
    spelled = {}
    if len(choices) == 2 and all(any(each in same for same in _SAME) for each in loose):
        spelled = {
            word: p for c, p in loose.items() for same in _SAME if c in same for word in same
        }
    present = set(map(_loose, words[:100]))
    if {"h", "m"} <= present:  # in Spanish, M is the woman
        spelled.pop("h", None)

    def position(word: str) -> int:
        # A spreadsheet writes a step of 3 as 3.0 where the column has empty cells.
        whole = re.sub(r"(?<=\d)[.,]0+$", "", _loose(word))
        return exact.get(word, loose.get(_loose(word), loose.get(whole, spelled.get(whole, -1))))

    return [position(word) for word in words]


def _loose(word: str) -> str:
    return re.sub(r"[\s-]+", "_", word.casefold())
