"""The setting `lapse` in the products that have a rate of their own under another name."""

import math

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.aged_units import aged_portfolio
from tests.engine.products import annuities, savers
from tests.folders import COMPANY, failed, faults, value, write_close
from tests.plain import annuity as plain

RATES = [0.2, 0.1, 0.0, 0.05]
TABLE = "policy_year,lapse\n" + "".join(f"{y},{w}\n" for y, w in enumerate(RATES, 1))
FROM_THE_FILE = "portfolio.p.lapse=lapse.csv"
CONTRACT = """
name = "Term assurance"
states = ["alive", "dead", "lapsed"]
initial_state = "alive"
entry_age = 40
end_age = 50
interest = 0.02
transition = [
    {{ from = "alive", to = "dead", risk = "mortality", {key} = 0.01, lump_sum = 1000 }},
    {{ from = "alive", to = "lapsed", risk = "{risk}", {key} = 0.3 }},
]
"""
AGES = [(40, 40), (43, 42), (43, 41), (44, 30)]  # today, and at entry


def test_unit_linked_policies_surrender_at_it(tmp_path):
    settings = {"product": "unit_linked", "premium_type": "single", "contract_boundary": 0}
    settings |= {"bond_fund_years": 5, "fees": {"on_fund": 0.01}, "expenses": {"maintenance": 9}}
    row = {"policy_id": "A", "sex": "M", "age_at_entry": 40, "term_years": 9, "duration_months": 7}
    row |= {"premium": 0, "fund_value": 9000, "equity_share": 0.5, "payout_years": 0}
    portfolios = {"p": (settings | {"surrender": 0.3}, [row | {"may_surrender": True}])}
    savers.write(tmp_path, portfolios, tables={"lapse": TABLE}, scenarios=None)
    found = value(tmp_path, FROM_THE_FILE).policies
    pd.testing.assert_frame_equal(found, value(tmp_path, f"portfolio.p.surrender={RATES}").policies)
    assert found["best_estimate"][0] != value(tmp_path).policies["best_estimate"][0]


@pytest.mark.parametrize("leave_in_payout", [False, True])
def test_annuities_surrender_at_it_from_their_issue(tmp_path, leave_in_payout):
    records = [
        each | {"ISSUE_YEAR": 2026 - n % 5, "ISSUE_MTH": 1 + n % 6, "SURRENDER_FL": "J"}
        for n, each in enumerate(annuities.every_kind()[::5])
    ]
    records = [r for r in records if r["ISSUE_YEAR"] - r["DOB1_YEAR"] < r["RET_AGE_AC"] - 1]
    (annuities.write_annuities(tmp_path, records) / "lapse.csv").write_text(TABLE)
    settings = ("lapse=lapse.csv", f"leave_in_payout={str(leave_in_payout).lower()}")
    valued = value(tmp_path, *(f"portfolio.annuity.{each}" for each in settings))
    assert failed(valued.results) == []
    for policy, found in zip(records, valued.policies["best_estimate"], strict=True):
        months = 12 * (2026 - policy["ISSUE_YEAR"]) + 6 - policy["ISSUE_MTH"]
        basis = annuities.plain_basis(
            policy, lapse=RATES, months_since_issue=months, leave_in_payout=leave_in_payout
        )
        expected = plain.value(policy, basis, annuities.TODAY)["provision"]
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-6), policy


def multi_state(folder, key, risk="lapse"):
    settings = '[portfolio.p]\nproduct = "multi_state"\npolicies = "policies.csv"\n'
    settings += 'contract = "contract.toml"\nexpenses.maintenance = 0\n'
    rows = "".join(f"P{n},{age},{entry},alive\n" for n, (age, entry) in enumerate(AGES))
    header = "policy_id,age,age_at_entry,state\n"
    write_close(folder, COMPANY + settings, policies=header + rows, lapse=TABLE)
    (folder / "contract.toml").write_text(CONTRACT.format(key=key, risk=risk))
    return folder


def years_of(key, age, entry):
    """Each year's chance to stay, and the value at its start of the cover, at interest of 3%."""
    for now in range(age, 50):
        w = RATES[min(now - entry, len(RATES) - 1)]
        if key == "probability":
            yield 0.99 - w, 10 / 1.03
        else:
            force = 0.01 - math.log(1 - w) + math.log(1.03)
            yield math.exp(-0.01) * (1 - w), 10 * (1 - math.exp(-force)) / force


@pytest.mark.parametrize("key", ["intensity", "probability"])
def test_it_is_the_rate_of_a_contract_s_lapse_transition(tmp_path, key):
    valued = value(multi_state(tmp_path, key), FROM_THE_FILE)
    assert failed(valued.results) == []
    close = load_close(tmp_path, [FROM_THE_FILE])
    later = aged_portfolio(close.portfolios["p"], 24, Economy.of(close.market)).policies
    for n, ages in enumerate(AGES):
        staying, cover = np.array(list(years_of(key, *ages))).T
        expected = np.append(1, np.cumprod(staying / 1.03)[:-1]) @ cover
        assert valued.policies["best_estimate"][n] == pytest.approx(expected, rel=1e-7)
        assert later["count"][n] == pytest.approx(staying[:2].prod(), rel=1e-7)


def test_a_contract_without_that_transition_is_refused(tmp_path):
    (fault,) = faults(multi_state(tmp_path, "intensity", "none"), FROM_THE_FILE)
    assert 'needs one transition with risk "lapse"' in str(fault)
