"""Mass lapse takes each policy's most onerous discontinuance, and becoming paid-up is one."""

import numpy as np
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import base_economy
from tests.engine.lapse_model.test_in_a_close import history
from tests.engine.products import savers
from tests.engine.products import test_universal_life as universal
from tests.engine.products.annuities import record, write_annuities
from tests.engine.products.multi_state import test_portfolio as multi_state
from tests.engine.products.savers import plain_scenarios, q
from tests.engine.products.with_profit import funds
from tests.folders import failed, faults, value
from tests.plain import fund as plain_fund
from tests.plain.universal_life import present_values

DENIED = "portfolio.p.paid_up_right=false"


def scenarios_of(folder):
    return plain_scenarios(base_economy(load_close(folder))[0])


def test_universal_life_takes_the_dearer_of_surrender_and_paid_up(tmp_path):
    policies = [p | {"sum_assured": 500, "count": 2} for p in universal.book(3, 12)]
    settings = universal.SETTINGS | {"surrender_fee": 0.02, "investment_margin": 0.02}
    folder = savers.write(tmp_path, {"p": (settings, policies)})
    scenarios = scenarios_of(folder)

    def plain(policy):
        return np.mean([present_values(policy, settings, q, s)["best_estimate"] for s in scenarios])

    base = np.array([plain(p) for p in policies])
    paid_up = np.array([plain(p | {"premium": 0}) for p in policies])
    surrender = np.array([2 * 0.98 * p["fund_value"] for p in policies])
    assert (paid_up > np.maximum(surrender, base)).any()
    assert (surrender > np.maximum(paid_up, base)).any()
    for overrides, worst in (((), np.maximum(surrender, paid_up)), ((DENIED,), surrender)):
        valued = value(folder, *overrides)
        expected = 0.4 * np.maximum(worst - base, 0).sum()
        assert valued.results.scr.life.lapse_mass == pytest.approx(expected, rel=1e-10)
        # Art. 260(2): premiums stop whatever the policyholder's rights.
        profit = valued.policies["profit_in_premiums"].sum()
        assert profit == pytest.approx((paid_up - base).sum(), rel=1e-10)


# Dear premiums, so that the fund loses if they stop.
ENDOWMENTS = funds.ENDOWMENTS | {"premium_loading": 0.2, "surrender_penalty": 0.1}
FUND = funds.FUND | {"investment_expenses": 0}
BOOK = funds.policies(14, 1)


def made_paid_up(policy):
    reserve, price = (
        plain_fund.Endowment(each, ENDOWMENTS, q).reserve(0)
        for each in (policy, policy | {"premium": 0, "sum_assured": 1})
    )
    return policy | {"premium": 0, "sum_assured": reserve / price}


def test_a_fund_takes_each_policys_discontinuance_gross_and_net(tmp_path):
    folder = funds.write(tmp_path, FUND, portfolios={"p": (ENDOWMENTS, BOOK)})
    scenarios, discount = scenarios_of(folder), (1.02 ** -np.arange(60.0)).tolist()

    def runs(policies):
        book = [(ENDOWMENTS, policies)]
        return [plain_fund.project(book, funds.ASSETS, FUND, q, s, discount) for s in scenarios]

    # Rows of a negligible size show what paid-up policies are worth at the base bonus rates.
    tiny = [
        made_paid_up(p) | {"policy_id": f"{p['policy_id']} paid-up", "count": 1e-12 * p["count"]}
        for p in BOOK
    ]
    base, after, gross, choices = runs(BOOK + tiny), [], 0.0, set()
    for policy, twin in zip(BOOK, tiny, strict=True):
        paying, paid_up = (
            np.mean([run["by_policy"][each["policy_id"]] for run in base], axis=0)
            for each in (policy, twin)
        )
        paid_up *= 1e12
        surrender = plain_fund.Endowment(policy | {"mass_lapse": 1}, ENDOWMENTS, q).mass_lapse()
        if max(surrender, paid_up.sum()) < paying.sum() + 1e-6:
            choices.add("stays")
            after.append(policy)
        elif surrender > paid_up.sum():
            choices.add("surrenders")
            gross += 0.4 * (surrender - paying[0])
            after.append(policy | {"mass_lapse": 0.4})
        else:
            choices.add("becomes paid-up")
            gross += 0.4 * (paid_up[0] - paying[0])
            after += [
                policy | {"count": 0.6 * policy["count"]},
                twin | {"count": 0.4 * policy["count"]},
            ]
    assert choices == {"stays", "surrenders", "becomes paid-up"}
    net = np.diff(
        [
            np.mean([r["guaranteed"] + r["discretionary"] for r in each])
            for each in (base, runs(after))
        ]
    )
    results = value(folder).results
    # The negligible rows move the fund by 1e-12 of its 500,000.
    assert results.scr.life.lapse_mass == pytest.approx(gross, abs=1e-4)
    assert results.scr.net.life.lapse_mass == pytest.approx(net[0], abs=1e-4)
    assert net[0] > 0
    assert failed(results) == []


def test_a_multi_state_policy_without_terms_keeps_what_its_reserve_buys(tmp_path):
    """Nobody moves, and two yearly premiums of 100 are to come, for 150 or 300 after them."""

    def bare(contract):
        contract["transition"] = [contract["transition"][3] | {"probability": 0.0, "band": None}]
        contract["states"] = ["well", "dead"]
        premium = contract["payment"][1] | {"to_age": None}
        contract["payment"] = [premium, contract["payment"][3] | {"column": "pension"}]

    rows = [
        (name, 12 * 56, 50, 58, "well", 1, due, 100, 0) for name, due in (("A", 150), ("B", 300))
    ]
    folder = multi_state.folder_of(tmp_path, "probability", rows, bare)
    costs = "portfolio.p.expenses={maintenance=1}"
    annuity = 1 + 1 / 1.03
    lapses, is_paid_up = value(folder, costs).policies["surrender_strain"]
    assert lapses == pytest.approx((100 - 10 - 1) * annuity - 150 / 1.03**2)
    assert is_paid_up == pytest.approx(-10 * annuity)  # the commission is saved
    assert value(folder, costs, DENIED).results.scr.life.lapse_mass == 0


def test_a_portfolio_overrules_an_annuitys_own_right(tmp_path):
    folder = write_annuities(tmp_path, [record(PAIDUP_FL="J")])
    denied = "portfolio.annuity.paid_up_right=false"
    no_rates = "portfolio.annuity.accounting={B01={expense_loading=0, tax_loading=0}}"
    assert value(folder, no_rates).policies["surrender_strain"].notna().all()
    assert value(folder, no_rates, denied).policies["surrender_strain"].isna().all()
    assert "paid_up_right: is false, but a rate of paid_up is above 0" in faults(folder, denied)[0]


def test_the_lapse_model_makes_a_funds_policies_paid_up_too(tmp_path):
    model = {"traditional": {"history": "lapses.csv"}, "what_if": {"traditional": 0.4}}
    folder = funds.write(
        tmp_path,
        FUND,
        portfolios={"p": (ENDOWMENTS, BOOK)},
        tables={"lapses": history().to_csv(index=False)},
        lapse_model=model,
    )
    results = value(folder).results
    selected = results.lapse_model.readings["selected_policies"].what_if
    assert selected == pytest.approx(results.scr.net.life.lapse_mass, rel=1e-9)  # rounding
