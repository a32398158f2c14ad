"""All templates, and the controls that tie them to each other."""

from collections.abc import Iterator, Sequence

from ...core.controls import ROUNDING, Control
from ...products.protocol import LineOfBusiness
from ..results import Results, Template
from . import capital, default_and_operational, health, modules, valuation

# Each tie is a sum of cells that must be 0. A cell is its template, row and column.
_TIES = {
    "S.02.01 adds up": [
        "+02:R0500:10 -02:R0030:10 -02:R0040:10 -02:R0070:10 -02:R0220:10 -02:R0270:10 "
        "-02:R0060:10 -02:R0230:10 -02:R0360:10 -02:R0380:10 -02:R0410:10 -02:R0420:10",
        "+02:R0900:10 -02:R0600:10 -02:R0690:10 -02:R0780:10 -02:R0790:10 -02:R0850:10 "
        "-02:R0800:10 -02:R0880:10",
        "+02:R1000:10 -02:R0500:10 +02:R0900:10",
    ],
    "S.12.01 agrees with S.02.01": [
        "+12:R0030:150 +12:R0120:150 -02:R0670:10 -02:R0710:10",
        "+12:R0200:150 -02:R0650:10 -02:R0690:10",
        "+12:R0200:30 -02:R0690:10",
        "+12:R0080:150 +02:R0320:10 -02:R0270:10",
        "+12:R0030:150 -12:R0230:150 -12:R0260:150 +12:R0270:150",
    ],
    "S.23.01 agrees with S.02.01 and S.12.01": [
        "+23:R0290:10 -02:R1000:10 -02:R0870:10 +23:R0720:60",
        "+23:R0760:60 -23:R0700:60 +23:R0720:60 +23:R0730:60",
        "+23:R0160:10 -02:R0040:10",
    ],
    "S.25.01 agrees with S.26.01, S.26.03 and S.23.01": [
        "+25:R0010:40 -26.01:R0800:80",
        "+25:R0010:30 -26.01:R0800:60",
        "+25:R0030:40 -26.03:R0900:80",
        "+25:R0030:30 -26.03:R0900:60",
        "+25:R0200:100 -25:R0100:40 -25:R0130:100 -25:R0140:100 -25:R0150:100",
        "+25:R0020:40 -26.02:R0400:80",
        "+25:R0130:100 -26.06:R0340:20",
        "+25:R0220:100 -23:R0580:10",
    ],
    "S.28.01 agrees with S.23.01, S.25.01 and S.12.01": [
        "+28:R0400:70 -23:R0600:10",
        "+28:R0310:70 -25:R0220:100",
        "+28:R0300:70 -28:R0010:10 -28:R0200:40",
        "+28:R0220:50 -12:R0250:20",
    ],
}


def with_templates(results: Results) -> Results:
    solvency = results.solvency
    assert solvency is not None
    templates = [
        valuation.balance_sheet(solvency),
        *valuation.provisions(results, solvency),
        *valuation.with_total_recoveries(list(valuation.cash_flows(results))),
        *capital.own_funds(results, solvency),
        *capital.scr(results, solvency),
        *modules.modules(results, solvency),
        default_and_operational.default_risk(results, solvency),
        *default_and_operational.operational_risk(solvency),
        *health.health_provisions(results, solvency),
        *health.health_module(results.health),
        *capital.mcr(results),
    ]
    templates.sort(key=lambda each: each.code[:7])
    controls = [*results.controls, *template_controls(templates, results)]
    return results.model_copy(update={"templates": templates, "controls": controls})


def template_controls(templates: Sequence[Template], results: Results) -> Iterator[Control]:
    cells = {
        f"{_short(each.code)}:{row.code}:{int(column[1:])}": value
        for each in templates
        for row in each.rows
        for column, value in row.cells.items()
    }
    cells.setdefault("12:R0120:150", 0.0)  # only a close with the transitional deduction has it
    gaps = {
        name: [sum(int(f"{term[0]}1") * cells[term[1:]] for term in tie.split()) for tie in ties]
        for name, ties in _TIES.items()
    }
    gaps["S.26.01 and S.26.03 lead from values to charges"] = list(_charge_gaps(cells, results))
    epifp = cells["12:R0370:150"] + cells.get("12:R0370:210", 0.0)
    gaps["S.23.01 agrees with S.02.01 and S.12.01"].append(cells["23:R0770:60"] - epifp)
    fdb = cells["12:R0250:150"] + sum(
        p.discretionary for p in results.in_line(LineOfBusiness.HEALTH)
    )
    gaps["S.25.01 agrees with S.26.01, S.26.03 and S.23.01"].append(cells["25:R0460:100"] - fdb)
    if "12:R0030:210" in cells:
        gaps["the health cells agree"] = list(_health_gaps(cells, results))
    gaps["S.13.01 holds every projected cash flow"] = [_flow_gap(cells, results)]
    for name, found in gaps.items():
        yield Control.at_most(
            f"templates: {name}",
            max(map(abs, found)) / max(abs(cells["02:R0500:10"]), 1),
            ROUNDING,
            "Largest gap between cells that must agree, relative to total assets.",
        )


def _health_gaps(cells: dict[str, float], results: Results) -> Iterator[float]:
    """Yield the gaps that must be 0. What [capital.supplied] has is in S.02.01 and S.25.01 only."""
    assert results.solvency is not None
    owed, given = results.solvency.balance_sheet.liabilities, results.assumptions
    module = next(each.value for each in given if each.key == "capital.supplied.health")
    assert isinstance(module, int | float)
    estimate = cells["12:R0030:210"] + cells.get("12:R0120:210", 0.0)
    yield estimate + owed["health_best_estimate"] - cells["02:R0630:10"]
    yield cells["12:R0100:210"] + owed["health_risk_margin"] - cells["02:R0640:10"]
    yield cells["12:R0080:210"] - cells["02:R0320:10"]
    if results.health:
        yield cells["26.04:R1700:270"] + module - cells["25:R0040:30"]
        yield cells["26.04:R1700:280"] + module - cells["25:R0040:40"]


def _short(code: str) -> str:
    return code[2:7] if code.startswith("S.26") else code[2:4]


def _charge_gaps(cells: dict[str, float], results: Results) -> Iterator[float]:
    by_currency = ["26.01:R0610", "26.01:R0620"]  # each currency is floored by itself
    stresses = results.solvency.stresses.values() if results.solvency else ()
    if any(each.risk == "interest_up" and each.part for each in stresses):
        by_currency += ["26.01:R0110", "26.01:R0120"]
    for row in (
        key[:-3]
        for key in cells
        if key.endswith(":70") and f"{key[:-3]}:20" in cells and key.startswith("26")
    ):
        if row not in by_currency:
            lost = cells[f"{row}:20"] - cells[f"{row}:40"] - cells[f"{row}:30"]
            yield max(lost + cells[f"{row}:70"], 0) - cells[f"{row}:80"]
            yield max(lost + cells[f"{row}:50"], 0) - cells[f"{row}:60"]


def _flow_gap(cells: dict[str, float], results: Results) -> float:
    signs = {11: 1, 15: 1, 20: 1, 30: -1, 5: 0, 10: 0}  # by the column's place within its line
    shown = sum(signs[int(key[9:]) % 40] * v for key, v in cells.items() if key.startswith("13"))
    return shown - sum(sum(f.by_year) for p in results.portfolios.values() for f in p.cash_flows)
