"""The volatility adjustment and the transitional deduction, and the close without them."""

from collections.abc import Iterator

from ...engine.market.curves.company_va import CompanyVa
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.results.what_if import LongTermMeasures, Standing
from ...engine.solvency.records import Deduction
from ..document import Block, Paragraph, Table, row
from ..figures import amount, basis_points, percent

TITLE = "Long-term measures"

_AMOUNTS = {
    "technical_provisions": "Technical provisions",
    "basic_own_funds": "Basic own funds",
    "own_funds": "Own funds eligible for the SCR",
    "scr": "SCR",
    "own_funds_for_mcr": "Own funds eligible for the MCR",
    "mcr": "MCR",
}
_RATIOS = {"solvency_ratio": "Solvency ratio", "mcr_ratio": "MCR ratio"}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    deduction = results.solvency.transitional_deduction if results.solvency else None
    if measures := results.long_term_measures:
        yield from _taken_off(results, measures, deduction)
    if deduction:
        yield _deduction(deduction, results)
    if results.company_va:
        yield _company_va(results.company_va, results.currency)


def _taken_off(
    results: Results, measures: LongTermMeasures, deduction: Deduction | None
) -> Iterator[Block]:
    used, steps = [], {"As reported": measures.with_all}
    if deduction:
        used.append(f"a transitional deduction of {results.currency} {amount(deduction.amount)}")
        steps["Without the deduction"] = measures.without_deduction
    if (va := results.curve.va) is not None:
        used.append(f"a volatility adjustment (VA) of {basis_points(va)} bp")
        steps["Without either" if deduction else "Without the VA"] = measures.without_va
    last: Standing = [*steps.values()][-1]
    yield Paragraph(
        f"The close uses {' and '.join(used) or 'a VA of 0'}. Without that, the solvency ratio "
        f"would be {percent(last.solvency_ratio, 1)}, not {percent(results.solvency_ratio, 1)}. "
        "Each column is a whole close. Assets keep their market values, and the risk margin never "
        "rests on these measures."
    )
    yield Table(
        f"The measures taken off one by one, {results.currency}",
        ["", *steps],
        [
            *(
                row(label, *(amount(getattr(step, key)) for step in steps.values()))
                for key, label in _AMOUNTS.items()
            ),
            *(
                row(label, *(percent(getattr(s, key), 1) for s in steps.values()), style="total")
                for key, label in _RATIOS.items()
            ),
        ],
        "Template S.22.01 has the same steps, with the impact of each.",
    )


def _deduction(deduction: Deduction, results: Results) -> Table:
    rows = [
        row(
            "Provisions under Solvency II less those under the former rules", amount(deduction.gap)
        ),
        row(f"Portion for {results.valuation_date.year}", percent(deduction.portion)),
        *([] if deduction.limit is None else [row("Limit", amount(deduction.limit))]),
        row("Deduction", amount(deduction.amount), style="total"),
    ]
    return Table(
        f"The transitional deduction, {results.currency}",
        ["", "Value"],
        rows,
        "It is at most the best estimate of its portfolios. No stress changes it. Operational "
        "risk and the linear MCR use the provisions before it.",
    )


def _company_va(found: CompanyVa, currency: str) -> Table:
    rows = [row("Notional VA, bp", basis_points(found.notional))]
    if found.fall_in_assets is not None:
        rows += [
            row("Fall in bonds and loans if spreads rise by it", amount(found.fall_in_assets)),
            row("Fall in the best estimate under it", amount(found.fall_in_best_estimate)),
        ]
    rows += [
        row("Macro VA at a ratio of 1, bp", basis_points(found.macro)),
        row("Credit spread sensitivity ratio (CSSR)", percent(found.sensitivity_ratio, 1)),
        row("VA, bp", basis_points(found.va), style="total"),
    ]
    note = (
        "The CSSR was given in close.toml."
        if found.fall_in_assets is None
        else "The CSSR is the first fall over the second, from 0 to 1. Unit-linked assets and "
        "those in other currencies are left out."
    )
    return Table(f"The company's own VA, {currency}", ["", "Value"], rows, note)
