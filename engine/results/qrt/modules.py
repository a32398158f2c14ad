"""S.26.01 and S.26.03: the market and life modules, scenario by scenario."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...solvency.records import Solvency
from ..results import Results, Template
from .table import Row, table

STRESS_VALUES = {
    "C0020": ("Assets before", "assets"),
    "C0030": ("Liabilities before", "liabilities"),
    "C0040": ("Assets after", "stressed_assets"),
    "C0050": ("Liabilities after, net", "net_liabilities"),
    "C0070": ("Liabilities after, gross", "gross_liabilities"),
}
_CHARGES = {"C0060": "Net", "C0080": "Gross"}

# By row: the label, and the stress or the module's figure.
_MARKET = {
    "R0100": ("Interest rates", "interest"),
    "R0110": ("Rates fall", "interest_down"),
    "R0120": ("Rates rise", "interest_up"),
    "R0200": ("Equity", "equity"),
    "R0210": ("Equity of type 1", "equity_type_1"),
    "R0250": ("Equity of type 2", "equity_type_2"),
    "R0291": ("Infrastructure companies", "equity_infrastructure_corporate"),
    "R0292": ("Infrastructure projects", "equity_infrastructure"),
    "R0300": ("Property", "property"),
    "R0400": ("Spread", "spread"),
    "R0410": ("Spread on bonds and loans", "spread"),
    "R0450": ("Spread on securitisations", "spread_securitisation"),
    "R0500": ("Concentration", "concentration"),
    "R0600": ("Currency", "currency"),
    "R0610": ("Foreign currencies rise", "currency_up"),
    "R0620": ("Foreign currencies fall", "currency_down"),
    "R0700": ("Diversification", "diversification"),
    "R0800": ("Market module", "total"),
}
# The parts of an equity row, by type of share.
_EQUITY = {
    "type_1": ("R0221", "Of which ordinary"),
    "strategic_type_1": ("R0230", "Of which strategic"),
    "long_term_type_1": ("R0231", "Of which long-term"),
    "type_2": ("R0261", "Of which ordinary"),
    "strategic_type_2": ("R0270", "Of which strategic"),
    "long_term_type_2": ("R0271", "Of which long-term"),
    "infrastructure_corporate": ("R0293", "Of which ordinary"),
    "infrastructure": ("R0296", "Of which ordinary"),
}
_BONDS_AND_LOANS = "R0410"  # its stress has the name of the whole sub-module
_LIFE = {
    "R0100": ("Mortality", "mortality"),
    "R0200": ("Longevity", "longevity"),
    "R0300": ("Disability", "disability"),
    "R0400": ("Lapse", "lapse"),
    "R0410": ("More lapses", "lapse_up"),
    "R0420": ("Fewer lapses", "lapse_down"),
    "R0430": ("Mass lapse", "lapse_mass"),
    "R0500": ("Expense", "expense"),
    "R0600": ("Revision", "revision"),
    "R0700": ("Catastrophe", "catastrophe"),
    "R0800": ("Diversification", "diversification"),
    "R0900": ("Life module", "total"),
}


def modules(results: Results, solvency: Solvency) -> Iterator[Template]:
    scr = results.scr
    yield from _module(
        ("S.26.01.01.01", "S.26.01.01.02"),
        "Market",
        _MARKET,
        (scr.net.market, scr.market),
        solvency,
    )
    yield from _module(
        ("S.26.03.01.01", "S.26.03.01.04"), "Life", _LIFE, (scr.net.life, scr.life), solvency
    )


def _module(
    codes: tuple[str, str],
    name: str,
    rows: Mapping[str, tuple[str, str]],
    both: tuple[Any, Any],
    solvency: Solvency,
) -> Iterator[Template]:
    values: list[Row] = []
    charges: list[Row] = []
    for code, (label, key) in rows.items():
        by_currency = key in ("currency_up", "currency_down")
        names = (
            [n for n in solvency.binding_currencies if solvency.stresses[n].risk == key]
            if by_currency
            else [key]
        )
        if key in ("interest_up", "interest_down"):
            names = [n for n, outcome in solvency.stresses.items() if outcome.risk == key]
        outcomes = [solvency.stresses[n] for n in names if n in solvency.stresses]
        if key == "concentration":
            values.append((code, label, solvency.concentration_assets, None, None, None, None))
        elif (outcomes or by_currency) and code != "R0400":
            sums = (
                sum(getattr(o, field) for o in outcomes) + 0.0
                for _, field in STRESS_VALUES.values()
            )
            values.append((code, label, *sums))
            values += [
                (*_EQUITY[kind], before, None, after, None, None)
                for outcome in outcomes
                for kind, (before, after) in outcome.by_equity_type.items()
            ]
        if hasattr(both[0], key) and code != _BONDS_AND_LOANS:
            charges.append((code, label, *(getattr(module, key) for module in both)))
        else:
            net, gross = (
                sum(max(getattr(o, f), 0.0) for o in outcomes) for f in ("net_loss", "gross_loss")
            )
            charges.append((code, label, net, gross))
    columns = {code: label for code, (label, _) in STRESS_VALUES.items()}
    yield table(codes[0], f"{name} risk: values", columns, values)
    yield table(codes[1], f"{name} risk: charges", _CHARGES, charges)
