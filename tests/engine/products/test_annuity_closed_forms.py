import math

import pytest
from scipy.integrate import quad

from lidstone.engine.products.annuity.projection import AnnuityProjection
from tests.engine.products.annuities import GAMMA, law, record, write_annuities
from tests.folders import TABLE_T, failed, value

DELTA = 0.035


def on_the_tariff(folder, policy, *overrides, **files):
    """No loadings, and mortality and interest as in the technical basis."""
    write_annuities(folder, [policy])
    for name, text in ({"curve": f"maturity,rate\n150,{math.expm1(DELTA)}\n"} | files).items():
        (folder / f"{name}.csv").write_text(text)
    plainly = ["accounting={B01={expense_loading=0, tax_loading=0}}", f"mortality={law(0)}"]
    plainly += ["basis.old.premium_charge=0", *overrides]
    return value(folder, *(f"portfolio.annuity.{each}" for each in plainly))


def discounted_lives(age):
    return math.exp(-(0.001 + DELTA) * age - 0.000012 / GAMMA * math.expm1(GAMMA * age))


def continuous(start, end):
    """(N(start) − N(end))/D(50) of §2.4, by quadrature."""
    return quad(discounted_lives, start, end, epsabs=1e-14)[0] / discounted_lives(50)


@pytest.mark.parametrize(("tariff", "term"), [("R", 0), ("TR", 10)])
@pytest.mark.parametrize(("timing", "sign"), [("B", 1), ("A", -1)])
def test_values_match_the_commutation_formulas(tmp_path, tariff, term, timing, sign):
    policy = record(TARIFF=tariff, BEN_TRM_AC=term, BEN_TIME=timing, PRE_AGE_AC=60)
    (ours,) = on_the_tariff(tmp_path, policy).policies.to_dict("records")
    end = 65 + term if term else 120
    benefits, premiums = 1200 * continuous(65, end), 600 * continuous(50, 60)
    # Simpson's rule on two months is exact to about 1e-9.
    assert ours["technical_reserve"] == pytest.approx(benefits - premiums, rel=1e-8)

    # Monthly payments fall half a month before or after continuous ones. That is the whole
    # discretisation error, up to a term of second order (Euler-Maclaurin) below 1e-5.
    def half_month(start, stop):
        return (discounted_lives(start) - discounted_lives(stop)) / discounted_lives(50) / 24

    assert ours["claims"] == pytest.approx(benefits, rel=0.004)
    assert ours["claims"] == pytest.approx(benefits + sign * 1200 * half_month(65, end), rel=1e-5)
    assert ours["premiums"] == pytest.approx(premiums - 600 * half_month(50, 60), rel=1e-5)


def test_a_beneficiarys_annuity_in_payout_is_certain(tmp_path):
    policy = record(TARIFF="TRSH", BEN_TRM_AC=20, FAM_TRM_AC=20, STATUS="POPP", DOB1_YEAR=1951)
    (ours,) = on_the_tariff(tmp_path, policy).policies.to_dict("records")
    certain = sum(100 * math.exp(-DELTA * month / 12) for month in range(1, 120))
    assert ours["best_estimate"] == pytest.approx(certain, rel=1e-12)
    assert ours["capital_at_risk"] == pytest.approx(0, abs=1e-8)


def test_the_last_age_of_a_table_pays_too_also_under_the_longevity_stress(tmp_path):
    # An annuity-due from 97 whose first payment is due today, and so has been made.
    policy = record(
        STATUS="POPP", DOB1_YEAR=1929, RET_AGE_AC=97, RET_AGE_TE=97, BEN_FREQ=1, BEN_1ST=1
    )
    files = {"t": TABLE_T, "curve": "maturity,rate\n150,0\n"}
    results = on_the_tariff(tmp_path, policy, "mortality=t.csv", **files).results
    best_estimate = results.technical_provisions.best_estimate
    assert 1 + best_estimate == pytest.approx(2.98, rel=1e-12)
    assert 1 + best_estimate + results.scr.life.longevity == pytest.approx(3.15648, rel=1e-12)


def test_options_at_the_technical_reserve_are_neutral_on_the_tariff(tmp_path):
    rights = dict.fromkeys(["SURR_FL", "PAIDUP_FL", "TERM_FL", "START_FL"], "J")
    policy = record(TARIFF="RSH", FAM_TRM_AC=10, **rights)
    without = on_the_tariff(tmp_path, policy).policies
    options = [
        "transfer=0.05",
        "paid_up=0.1",
        "payout_start={take_up=0.5, years=3}",
        "payout_term={take_up=0, change_years=0, life_long_take_up=0.5, life_long_years=15}",
    ]
    taken = on_the_tariff(
        tmp_path, policy, "transfer_fee=0", *(f"accounting.B01.{o}" for o in options)
    )
    assert taken.policies["claims_transfer"][0] > 0.3 * without["best_estimate"][0]
    # Up to the half month by which real payments differ from the continuous reserve.
    gap = taken.policies["best_estimate"][0] - without["best_estimate"][0]
    assert abs(gap) < 0.005 * without["claims"][0]


def test_bonus_capital_needs_an_amount_or_a_declaration(tmp_path):
    records = [
        record(POLICY_ID=i, RES_1ST=100, RES_2ND=100 + bonus)
        for i, bonus in enumerate([30, 10, -5])
    ]
    silent = value(write_annuities(tmp_path, records))
    assert [(c.name, c.value) for c in silent.results.failed_controls] == [
        ("annuity: bonus capital is accounted for", 40)
    ]
    assert failed(value(tmp_path, "portfolio.annuity.discretionary_benefits=none").results) == []

    supplied = value(tmp_path, "portfolio.annuity.discretionary_benefits=20")
    assert (failed(supplied.results), supplied.results.technical_provisions.discretionary) == (
        [],
        20,
    )
    added = supplied.policies["best_estimate"] - silent.policies["best_estimate"]
    assert added.tolist() == pytest.approx([15, 5, 0])
    assert supplied.results.scr.life == silent.results.scr.life


def test_reserves_unlike_the_source_systems_are_a_finding(tmp_path):
    policy = record(SURR_FL="J", PRM_FLAG="E", PRMANN=0)
    reserve = 1200 * continuous(65, 120)
    for column in ("RES_1ST", "SV1ST"):
        stated = dict.fromkeys(["RES_1ST", "RES_2ND", "SV1ST"], reserve) | {column: 1.2 * reserve}
        (finding,) = on_the_tariff(tmp_path, policy | stated).results.findings
        assert finding.subject == f"annuity: reserves differ from {column}"


def test_a_life_that_goes_missing_fails_the_control_on_the_states(tmp_path, monkeypatch):
    meet = AnnuityProjection.meet

    def with_error(self, totals):
        totals[0, 6, 40] = 0  # the deaths of one month
        return meet(self, totals)

    monkeypatch.setattr(AnnuityProjection, "meet", with_error)
    results = value(write_annuities(tmp_path, [record()])).results
    assert failed(results) == ["annuity: state probabilities add up to 1"]
