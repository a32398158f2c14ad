"""Closes that hold the given assets, and owe one claim of 1000 that no stress moves."""

import pandas as pd
import pytest

from tests.folders import COMPANY, failed, value, write_close

SETTINGS = """
assets.file = "assets.csv"
[capital]
risk_margin = "drivers"
symmetric_adjustment = 0
absolute_floor = 1
operational = { premiums = 0, previous_premiums = 0 }
tax = { rate = 0, net_assets = 0 }
[portfolio.p]
product = "external"
supplies = "cash_flows"
policies = "policies.csv"
line_of_business = "other_life"
capital_at_risk = 0
unaffected = [
    "longevity", "disability", "expense", "revision", "lapse_up", "lapse_down", "lapse_mass",
    "catastrophe",
]
"""
CLAIM = "item_id,years,premiums,expenses,claims,mortality\nA,0,0,0,1000,1000\n"
STRESSES = ("interest_up", "interest_down", "equity", "property", "spread")


def exactly(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-9)  # floating point and root finding only


def asset(kind, worth, issuer="", step="", **more):
    return {"class": kind, "market_value": worth, "issuer": issuer, "credit_quality": step} | more


def zero(worth, years, issuer="Acme", step=2, kind="corporate", **more):
    """At par and without a coupon, so that its modified duration is its term."""
    terms = {"nominal": worth, "coupon": 0, "maturity_years": years, "issuer_kind": kind}
    return asset("bond", worth, issuer, step, **terms) | more


def state(worth):
    return zero(worth, 1, "", "", "eea_government")


def share(worth, issuer="Firm", **more):
    return asset("equity", worth, issuer, 2, equity_type="type_1") | more


def supplied(worth, step=2, **more):
    values = {f"value_{stress}": worth for stress in STRESSES}
    return asset("derivative", worth, "Dealer", step, equity_type="type_1", **values) | more


def table(assets):
    rows = [{"asset_id": f"A{n}", "holder": "shareholders"} | a for n, a in enumerate(assets)]
    return pd.DataFrame(rows, dtype=object).to_csv(index=False)


def write(folder, assets, **tables):
    return write_close(folder, COMPANY + SETTINGS, assets=table(assets), policies=CLAIM, **tables)


def closed(folder, assets, *overrides, **tables):
    results = value(write(folder, assets, **tables), *overrides).results
    assert failed(results) == []
    return results


def subjects(results):
    return [finding.subject for finding in results.findings]
