"""The parts of results.json that say what the close would be if something were different."""

from collections.abc import Mapping, Sequence

from ..core.controls import Control, Finding, Record
from ..solvency.own_funds import OwnFunds
from ..solvency.records import PortfolioResult, Scr, Solvency
from ..solvency.requirements import Mcr


class Standing(Record):
    """The headline figures of a whole close. `own_funds` are those eligible for the SCR, and the
    tiers are their parts. `excess` is that of assets over liabilities."""

    best_estimate: float
    risk_margin: float
    technical_provisions: float
    excess: float
    basic_own_funds: float
    own_funds: float
    tier_1: float
    tier_2: float
    tier_3: float
    scr: float
    solvency_ratio: float | None
    own_funds_for_mcr: float
    mcr: float
    mcr_ratio: float | None


class Answer(Standing):
    """A changed close, with the VA and the symmetric adjustment that it used.

    `not_followed` names what the change would move, but stays as it was supplied.
    `failed_controls` are those of its scenarios, funds and balance sheet. `supplied_fdb` is the
    amount of future discretionary benefits that was supplied, and so responds to nothing.
    """

    va: float | None
    symmetric_adjustment: float
    supplied_fdb: float
    not_followed: list[str]
    failed_controls: list[str]


class SensitivityResult(Answer):
    """`move` has the size of each move by its key, and `settings` each KEY=VALUE."""

    name: str
    ratio_change: float | None
    move: dict[str, float]
    settings: list[str]


class ReverseStressResult(Record):
    """The `multiple` of the given move at which the solvency ratio reaches `level`.

    If none is `found`, the multiple is the largest that was valued, and `note` says why the search
    ended. `move` has the sizes at that multiple, and `answer` the close after them.
    """

    name: str
    level: float
    found: bool
    multiple: float
    move: dict[str, float]
    settings: list[str]
    answer: Answer
    note: str = ""


class LongTermMeasures(Record):
    """The close as its measures are taken off, one after the other, as in template S.22.01."""

    with_all: Standing
    without_deduction: Standing
    without_va: Answer


class WhatIf(Record):
    """The answers to a close's questions, beside the close itself."""

    base: Answer
    sensitivities: list[SensitivityResult]
    reverse_stresses: list[ReverseStressResult]
    findings: list[Finding] = []  # noqa: RUF012  (pydantic copies defaults)


def answer_of(
    portfolios: Mapping[str, PortfolioResult],
    scr: Scr,
    mcr: Mcr,
    funds: OwnFunds,
    workings: Solvency,
    ratios: tuple[float | None, float | None],
    va: float | None,
    controls: Sequence[Control],
) -> Answer:
    """Return the figures of a close with [capital]. `ratios` are to the SCR and to the MCR."""
    tiers, owed = funds.tiers["eligible_for_scr"], workings.balance_sheet.liabilities
    supplied = owed["health_best_estimate"] + owed["health_risk_margin"]
    return Answer(
        best_estimate=sum(each.best_estimate for each in portfolios.values()),
        risk_margin=workings.risk_margin.total,
        technical_provisions=sum(line.total for line in workings.lines.values()) + supplied,
        excess=workings.balance_sheet.excess,
        basic_own_funds=funds.basic or 0.0,
        own_funds=funds.eligible_for_scr or 0.0,
        tier_1=tiers.unrestricted + tiers.restricted,
        tier_2=tiers.tier_2,
        tier_3=tiers.tier_3,
        scr=scr.total or 0.0,
        solvency_ratio=ratios[0],
        own_funds_for_mcr=funds.eligible_for_mcr or 0.0,
        mcr=mcr.total or 0.0,
        mcr_ratio=ratios[1],
        va=va,
        symmetric_adjustment=workings.symmetric_adjustment,
        supplied_fdb=sum(each.supplied for each in portfolios.values()),
        not_followed=[],
        failed_controls=[control.name for control in controls if not control.passed],
    )
