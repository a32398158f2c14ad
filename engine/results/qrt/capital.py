"""S.23.01, S.25.01 and S.28.01: own funds, the SCR and the MCR."""

from collections.abc import Iterator

from ...solvency.own_funds import Tiers
from ...solvency.records import Solvency
from ..results import Results, Template
from .table import Row, table

_TIERS = {
    "C0010": "Total",
    "C0020": "Tier 1, unrestricted",
    "C0030": "Tier 1, restricted",
    "C0040": "Tier 2",
    "C0050": "Tier 3",
}


def own_funds(results: Results, solvency: Solvency) -> Iterator[Template]:
    funds = results.own_funds
    amounts, nothing = funds.items | funds.tiers, (None,) * 4

    def tiers(key: str, *filled: int) -> tuple[float | None, ...]:
        each: Tiers = amounts[key]
        return sum(each), *(value if n in filled else None for n, value in enumerate(each))

    rows: list[Row] = [
        ("R0010", "Share capital", *tiers("share_capital", 0)),
        ("R0030", "Share premium", *tiers("share_premium", 0)),
        ("R0070", "Surplus funds", *tiers("surplus_funds", 0)),
        ("R0130", "Reconciliation reserve", *tiers("reconciliation_reserve", 0)),
        ("R0140", "Subordinated debt", *tiers("subordinated", 1, 2, 3)),
        ("R0160", "Net deferred tax asset", *tiers("deferred_tax_asset", 3)),
        ("R0290", "Basic own funds", *tiers("basic", 0, 1, 2, 3)),
        ("R0400", "Ancillary own funds", *tiers("ancillary", 2, 3)),
        ("R0500", "Available for the SCR", *tiers("available_for_scr", 0, 1, 2, 3)),
        ("R0510", "Available for the MCR", *tiers("available_for_mcr", 0, 1, 2)),
        ("R0540", "Eligible for the SCR", *tiers("eligible_for_scr", 0, 1, 2, 3)),
        ("R0550", "Eligible for the MCR", *tiers("eligible_for_mcr", 0, 1, 2)),
        ("R0580", "SCR", results.scr.total, *nothing),
        ("R0600", "MCR", results.mcr.total, *nothing),
        ("R0620", "Ratio to the SCR", results.solvency_ratio, *nothing),
        ("R0640", "Ratio to the MCR", results.mcr_ratio, *nothing),
    ]
    yield table("S.23.01.01.01", "Own funds", _TIERS, rows)
    named = ("share_capital", "share_premium", "surplus_funds", "deferred_tax_asset")
    rows = [
        ("R0700", "Assets less liabilities", solvency.balance_sheet.excess),
        ("R0720", "Foreseeable dividends", funds.foreseeable_dividends),
        ("R0730", "Other items of basic own funds", sum(sum(amounts[key]) for key in named)),
        ("R0760", "Reconciliation reserve", sum(amounts["reconciliation_reserve"])),
        ("R0770", "EPIFP, life", funds.expected_profit_in_future_premiums),
        ("R0790", "EPIFP, total", funds.expected_profit_in_future_premiums),
    ]
    yield table("S.23.01.01.02", "Reconciliation reserve", {"C0060": "Amount"}, rows)


def scr(results: Results, solvency: Solvency) -> Iterator[Template]:
    gross, net, relief = results.scr, results.scr.net, solvency.tax_relief
    rows: list[Row] = [
        ("R0010", "Market", net.market.total, gross.market.total),
        ("R0020", "Default", net.default, gross.default),
        ("R0030", "Life", net.life.total, gross.life.total),
        ("R0040", "Health", net.health, gross.health),
        ("R0050", "Non-life", gross.non_life, gross.non_life),
        ("R0060", "Diversification", net.diversification, gross.diversification),
        ("R0070", "Intangibles", gross.intangible, gross.intangible),
        ("R0100", "BSCR", net.basic, gross.basic),
    ]
    yield table("S.25.01.01.01", "Basic SCR (BSCR)", {"C0030": "Net", "C0040": "Gross"}, rows)
    rows = [
        ("R0130", "Operational risk", gross.operational),
        ("R0140", "LAC TP", gross.lac_tp),
        ("R0150", "LAC DT", gross.lac_dt),
        ("R0200", "SCR before any add-on", (gross.total or 0) - (gross.add_on or 0)),
        ("R0210", "Add-on", gross.add_on),
        ("R0220", "SCR", gross.total),
        ("R0460", "Future discretionary benefits, net", results.technical_provisions.discretionary),
    ]
    yield table("S.25.01.01.02", "SCR", {"C0100": "Amount"}, rows)
    sheet = solvency.balance_sheet
    rows = [
        ("R0600", "Deferred tax asset", sheet.assets["deferred_tax"]),
        ("R0630", "Deferred tax liability", sheet.liabilities["deferred_tax"]),
    ]
    yield table("S.25.01.01.04", "Deferred taxes", {"C0110": "Before the shock"}, rows)
    rows = [
        ("R0640", "LAC DT", gross.lac_dt),
        ("R0650", "By releasing the tax liability", 0.0 - relief.from_liability),
        ("R0660", "By future profits", 0.0 - relief.from_future_profits),
        ("R0690", "Maximum LAC DT", 0.0 - relief.most),
    ]
    yield table(
        "S.25.01.01.05", "Loss-absorbing capacity of deferred taxes", {"C0130": "Amount"}, rows
    )


def mcr(results: Results) -> Iterator[Template]:
    found, volumes = results.mcr, results.mcr.volumes
    rows: list[Row] = [("R0010", "Supplied", found.linear_non_life)]
    yield table("S.28.01.01.01", "Linear MCR, non-life", {"C0010": "Amount"}, rows)
    rows = [("R0200", "From the volumes below", found.linear_life)]
    yield table("S.28.01.01.03", "Linear MCR, life", {"C0040": "Amount"}, rows)
    rows = [
        ("R0210", "With-profit, guaranteed", volumes["guaranteed"], None),
        ("R0220", "With-profit, discretionary", volumes["discretionary"], None),
        ("R0230", "Unit-linked", volumes["unit_linked"], None),
        ("R0240", "Other life and health", volumes["other"], None),
        ("R0250", "All business", None, volumes["capital_at_risk"]),
    ]
    columns = {"C0050": "Best estimate, net", "C0060": "Capital at risk, net"}
    yield table("S.28.01.01.04", "Volumes of the linear MCR", columns, rows)
    rows = [
        ("R0300", "Linear MCR", found.linear),
        ("R0310", "SCR", results.scr.total),
        ("R0320", "Cap", found.cap),
        ("R0330", "Floor", found.floor),
        ("R0340", "Within these", found.combined),
        ("R0350", "Absolute floor", found.absolute_floor),
        ("R0400", "MCR", found.total),
    ]
    yield table("S.28.01.01.05", "MCR", {"C0070": "Amount"}, rows)
