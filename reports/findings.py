"""Ranks the findings by what they could do to the figures, and says what to do about each.

A stored finding has only a subject and a text, so it is recognised by words of its subject.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from ..engine.core.controls import Finding


class Rank(IntEnum):
    BREACH = 1
    MISSTATES = 2
    MAY_MOVE = 3
    NO_EFFECT = 4

    @property
    def label(self) -> str:
        return {
            Rank.BREACH: "A requirement is not covered",
            Rank.MISSTATES: "Could make the figures wrong",
            Rank.MAY_MOVE: "Could move some figures",
            Rank.NO_EFFECT: "Moves no headline figure",
        }[self]


class Advised(NamedTuple):
    rank: Rank
    subject: str
    text: str
    action: str


_UNKNOWN = Rank.MAY_MOVE, "Check the input or setting named. Correct it, or record why it stands."
# The first entry with a phrase that the subject contains applies.
_ADVICE: list[tuple[Rank, str, tuple[str, ...]]] = [
    (
        Rank.BREACH,
        "Prepare for the supervisor the measures that would restore the cover without them.",
        ("not covered without the long-term measures",),
    ),
    (
        Rank.BREACH,
        "Confirm the figures, and tell the supervisor at once. A finance scheme is due within a "
        "month (Directive, Art. 139).",
        ("MCR is not covered",),
    ),
    (
        Rank.BREACH,
        "Confirm the figures, and tell the supervisor at once. A recovery plan is due within two "
        "months (Directive, Art. 138).",
        ("SCR is not covered",),
    ),
    (
        Rank.MISSTATES,
        "Reconcile the extract with its source, so that each row is valued once, and run again.",
        ("not valued", "valued twice", "has too", "the total of", "no policies"),
    ),
    (
        Rank.MISSTATES,
        "Check the unit, sign and heading against the source. Correct the input and run again.",
        (
            "in percent",
            "implausibly",
            "swapped",
            "wrong sign",
            "may be decimals",
            "another heading",
            "may hold currencies",
            "has no heading",
            "takes nothing",
        ),
    ),
    (
        Rank.NO_EFFECT,
        "Validate the FDB in another way, such as by the leakage test and by sensitivities.",
        ("bounds are not applicable", "bounds fail"),
    ),
    (
        Rank.MISSTATES,
        "Use the market data of the valuation date and currency, and run again.",
        ("curve of", "stale market data", "of another day"),
    ),
    (
        Rank.MISSTATES,
        "Apply the rules in force on the valuation date before these figures are filed.",
        ("rules not in force", "of other rules", "floor of the MCR", "cover in the life module"),
    ),
    (
        Rank.MISSTATES,
        "Value the guarantees in a set of scenarios, or record why their time value is immaterial.",
        ("no time value",),
    ),
    (
        Rank.MISSTATES,
        "Supply what is missing and run again, or record why the risk is immaterial.",
        ("no linked assets", "not priced", "no stress moves", "no health catastrophe"),
    ),
    (
        Rank.MAY_MOVE,
        "Compare the rows named with their source, and correct those that are wrong.",
        ("far from its", "far from the rest", "far from the others", "outlying", "no plausible"),
    ),
    (
        Rank.MAY_MOVE,
        "Review the fund's management rules and book values against the company's practice.",
        ("outside its analytic", "declared rate", "surplus fund", "in the books"),
    ),
    (
        Rank.MAY_MOVE,
        "Set the assumption from the company's experience, or record why none is needed.",
        ("lapses are static", "no lapses", "no surrender values"),
    ),
    (
        Rank.MAY_MOVE,
        "Review the calibration and the number of scenarios, and compare with a second run.",
        ("exploding", "too few scenarios", "option prices", "determine CIR", "control variate"),
    ),
    (
        Rank.MAY_MOVE,
        "Value every policy, or more of them, and compare the result.",
        ("sampling error", "auxiliaries", "averages", "fewer points", "on clusters", " estimated"),
    ),
    (
        Rank.MAY_MOVE,
        "Confirm what was assumed, and state it in the inputs.",
        ("assumed", "is a guess", "taken to be", "no country", "type 2 equity", "other currencies"),
    ),
    (
        Rank.MAY_MOVE,
        "Compare the tariff in close.toml with the source system's, and correct what differs.",
        ("reserves differ from",),
    ),
    (
        Rank.MAY_MOVE,
        "Compare the settings with the contracts' terms, and state what the contracts say.",
        ("fees exhaust", "negative funds", "floors outlast", "commission goes on"),
    ),
    (
        Rank.MAY_MOVE,
        "Compare the figure with the one that EIOPA has published for the valuation date.",
        ("symmetric adjustment capped",),
    ),
    (
        Rank.MAY_MOVE,
        "Have the other model stress only the policies that lose, and supply those figures.",
        ("supplied gains",),
    ),
    (
        Rank.MAY_MOVE,
        "Confirm that the supplied figures include their own share of the overhead.",
        ("overhead ignores",),
    ),
    (
        Rank.MAY_MOVE,
        "Get the funds' holdings from their managers, and add them to the close.",
        ("not looked through",),
    ),
    (
        Rank.MAY_MOVE,
        "Review the contract and its collateral, since only a part of its relief counts.",
        ("not fully recognised", "hedges "),
    ),
    (
        Rank.NO_EFFECT,
        "Do not rely on that what-if figure until its cause is dealt with.",
        ("cannot follow", "controls fail"),
    ),
    (
        Rank.NO_EFFECT,
        "Improve the lapse model's data before its capital is used in a decision.",
        (
            "extrapolates",
            "no history for",
            "not yearly",
            "is old",
            "of 0 or 1",
            "business left out",
        ),
    ),
    (
        Rank.NO_EFFECT,
        "Confirm that these policies have ended, and take them out of the next extract.",
        ("expired policies", "ended policies"),
    ),
    (Rank.NO_EFFECT, "Add [capital] to close.toml to get the ratio.", ("no solvency ratio",)),
]


def ranked(findings: Iterable[Finding]) -> list[Advised]:
    """Return the findings with the gravest first. Within a rank they keep their order."""
    return sorted(map(_advised, findings), key=lambda each: each.rank)


def _advised(finding: Finding) -> Advised:
    topic = finding.subject.rpartition(": ")[2]  # without the user's name of a file or portfolio
    matches = ((rank, action) for rank, action, words in _ADVICE if any(w in topic for w in words))
    rank, action = next(matches, _UNKNOWN)
    return Advised(rank, finding.subject, finding.text, action)
