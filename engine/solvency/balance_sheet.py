"""The Solvency II balance sheet, and the control that nothing in it counts twice."""

import numpy as np

from ..assets import cic, credit
from ..assets.positions import AssetClass, Positions
from ..core.arrays import Bools
from ..core.controls import ROUNDING, Control
from ..products.protocol import LineOfBusiness
from .company import Company
from .records import BalanceSheet, Deduction, LineProvisions
from .risk_margin import RiskMargin
from .tax import deferred_tax


def provisions_by_line(
    company: Company, margin: RiskMargin, deduction: Deduction | None, reference: Company
) -> dict[str, LineProvisions]:
    """`reference` is the company without the VA, which has the same risk margin."""
    lines = {}
    for line in LineOfBusiness:
        own, without_va = (
            [p.result for p in each.provisions.parts if p.result.line_of_business == line.value]
            for each in (company, reference)
        )
        best_estimate, share = sum(p.best_estimate for p in own), margin.by_line.get(line.value, 0)
        deducted = deduction.by_line[line.name.lower()] if deduction else 0.0
        plain = sum(p.best_estimate for p in without_va) + share
        lines[line.name.lower()] = LineProvisions(
            best_estimate=best_estimate,
            discretionary=sum(p.discretionary for p in own),
            risk_margin=share,
            total=best_estimate + share - deducted,
            recoverables=sum(p.reinsurance.adjusted for p in own if p.reinsurance),
            deduction=deducted,
            without_va=plain if company.close.market.has_va else None,
        )
    return lines


def balance_sheet(company: Company, lines: dict[str, LineProvisions]) -> BalanceSheet:
    given, in_fund = company.settings, company.assets["in_investment_fund"]
    held = company.assets.take(~in_fund)  # the balance sheet looks through nothing
    value, bond, equity = held.market_value, held.of(AssetClass.BOND), held.of(AssetClass.EQUITY)
    government = np.isin(held["issuer_kind"], credit.GOVERNMENTS)
    types = np.array([*credit.EQUITY_TYPES, ""])[held["equity_type"]]
    strategic, derivative = np.char.startswith(types, "strategic"), held.derivatives
    assets = {
        "intangibles": given.other.intangibles,
        "property": value[held.of(AssetClass.PROPERTY)].sum(),
        "participations": value[equity & strategic].sum(),
        "equity": value[equity & ~strategic].sum(),
        "government_bonds": value[bond & government].sum(),
        "corporate_bonds": value[bond & ~government].sum(),
        "securitisations": value[held.of(AssetClass.SECURITISATION)].sum(),
        "investment_funds": company.assets.market_value[in_fund].sum()
        + value[held.of(AssetClass.INVESTMENT_FUND)].sum(),
        "deposits": value[held.of(AssetClass.DEPOSIT)].sum(),
        "mortgages": value[held.of(AssetClass.MORTGAGE)].sum(),
        "loans": value[held.of(AssetClass.LOAN)].sum(),
        "derivatives": value[derivative & (value > 0)].sum(),
        "external": value[held.of(AssetClass.EXTERNAL)].sum(),
        "unit_linked": sum(
            each.market_value.sum() for each in company.close.linked_assets.values()
        ),
        "recoverables": sum(line.recoverables for line in lines.values()),
        "receivables": value[held.of(AssetClass.RECEIVABLE, AssetClass.OVERDUE_RECEIVABLE)].sum(),
        "other_receivables": value[held.of(AssetClass.OTHER_RECEIVABLE)].sum(),
        "cash": value[held.of(AssetClass.CASH) & (value > 0)].sum(),
        "other": value[held.of(AssetClass.OTHER)].sum(),
    }
    debt = given.own_funds
    liabilities = {
        "best_estimate": sum(line.best_estimate for line in lines.values()),
        "risk_margin": sum(line.risk_margin for line in lines.values()),
        "health_best_estimate": given.supplied.health_provisions,
        "health_risk_margin": given.supplied.health_risk_margin,
        "derivatives": 0.0 - value[derivative & (value < 0)].sum(),
        "overdrafts": 0.0 - value[held.of(AssetClass.CASH) & (value < 0)].sum(),
        "subordinated": debt.subordinated_tier_1
        + debt.subordinated_tier_2
        + debt.subordinated_tier_3,
        "other": given.other.liabilities + company.close.settings.adjusted("other_liabilities"),
    }
    if given.transitional_deduction:
        liabilities["transitional_deduction"] = 0.0 - sum(x.deduction for x in lines.values())
    tax = deferred_tax(given.tax, sum(assets.values()) - sum(liabilities.values()))
    assets["deferred_tax"], liabilities["deferred_tax"] = max(0.0, -tax), max(0.0, tax)
    return BalanceSheet(
        assets=assets,
        liabilities=liabilities,
        total_assets=sum(assets.values()),
        total_liabilities=sum(liabilities.values()),
        excess=sum(assets.values()) - sum(liabilities.values()),
        of_which=_by_cic(held, equity & ~strategic, bond & ~government),
    )


def _by_cic(held: Positions, shares: Bools, corporate_bonds: Bools) -> dict[str, float]:
    """Return the parts that the CIC shows. Shares are parted only if each of them has one."""
    codes, value = held["cic"], held.market_value
    mortgages, loans = held.of(AssetClass.MORTGAGE), held.of(AssetClass.MORTGAGE, AssetClass.LOAN)
    to_persons = np.where(cic.is_of(codes), cic.is_of(codes, cic.TO_PERSONS), mortgages)
    parts = {
        "policy_loans": value[loans & cic.is_of(codes, cic.ON_POLICIES)].sum(),
        "loans_to_persons": value[loans & to_persons].sum(),
        "structured_notes": value[corporate_bonds & cic.is_of(codes, cic.STRUCTURED_NOTE)].sum(),
        "own_use": value[held.of(AssetClass.PROPERTY) & cic.is_of(codes, cic.OWN_USE)].sum(),
    }
    if cic.is_of(codes[shares]).all():
        unlisted = cic.is_of(codes, listing=cic.NOT_LISTED)
        parts["listed"] = value[shares & ~unlisted].sum()
        parts["unlisted"] = value[shares & unlisted].sum()
    return parts


def nothing_counts_twice(company: Company, sheet: BalanceSheet) -> Control:
    """Builds the excess of assets a second time, from who gets what out of each fund."""
    provisions = company.provisions
    outside = company.assets.market_value.sum() - sum(
        f.market_value for f in provisions.funds.values()
    )
    from_funds = sum(
        f.shareholders + f.tax + f.remainder + f.leakage + f.surplus_in_own_funds
        for f in provisions.funds.values()
    )
    owed = sum(
        p.overhead + p.adjustment if p.fund else p.best_estimate
        for p in provisions.portfolios.values()
    )
    rest = sum(
        sheet.assets[key] for key in ("intangibles", "unit_linked", "recoverables", "deferred_tax")
    )
    rest -= sum(
        amount
        for key, amount in sheet.liabilities.items()
        if key not in ("best_estimate", "derivatives", "overdrafts")
    )
    # A projection can leave a company with debts and no assets.
    size = max(abs(sheet.total_assets), abs(sheet.total_liabilities), 1)
    return Control.at_most(
        "company: nothing counts twice",
        (outside + from_funds - owed + rest - sheet.excess) / size,
        ROUNDING,
        "The excess of assets over liabilities, built from the assets outside the funds and from "
        "each fund's VIF, tax, remainder, leakage and surplus fund in own funds, less that of the "
        "balance sheet, which has none of these as an item. Relative to its larger side.",
    )
