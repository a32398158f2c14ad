import csv
from datetime import date

import numpy as np
import pytest

from lidstone.engine.basis.life_risks import LifeRisk, shift_for
from lidstone.engine.basis.shift import Option
from lidstone.engine.core.faults import SettingError
from lidstone.engine.products.protocol import Outcome, PolicyValues
from lidstone.engine.rules.rules import Rules
from lidstone.engine.solvency.life import aggregate_life
from lidstone.engine.valuation.life_stresses import value_with_life_stresses
from lidstone.engine.valuation.stress import life_stresses
from lidstone.engine.valuation.valuer import Valuation
from tests.folders import COMPANY, HEADER, TERM, flat_curve, value, write_close

RULES = Rules("2016")


def test_the_lapse_stress_that_is_worst_net_binds_in_the_gross_module_too():
    none = dict.fromkeys(LifeRisk, 0.0)
    gross = none | {LifeRisk.LAPSE_MASS: 100, LifeRisk.LAPSE_DOWN: 60}
    net = none | {LifeRisk.LAPSE_MASS: 10, LifeRisk.LAPSE_DOWN: 50}
    assert [module.lapse for module in aggregate_life(gross, net, RULES)] == [60, 50]


def test_the_valuation_date_picks_the_rules():
    days = [date(2016, 1, 1), date(2027, 1, 29), date(2027, 1, 30)]
    assert [Rules.on(day).name for day in days] == ["2016", "2016", "2027"]
    with pytest.raises(SettingError, match="before 2016-01-01"):
        Rules.on(date(2015, 12, 31))


def test_lapse_shocks_have_their_cap_and_their_limit():
    rates, option = np.array([0.1, 0.4, 0.8]), Option.SURRENDER
    up, down = (shift_for(r, RULES, [option]) for r in (LifeRisk.LAPSE_UP, LifeRisk.LAPSE_DOWN))
    assert up.take_up(option, rates) == pytest.approx([0.15, 0.6, 1.0])
    assert down.take_up(option, rates) == pytest.approx([0.05, 0.2, 0.6])
    assert up.take_up(Option.PAID_UP, rates).tolist() == rates.tolist()


def test_published_life_modules_are_reproduced(shared):
    with (shared / "data/filings/life_module.csv").open() as file:
        filings = list(csv.DictReader(file))
    assert filings
    for filing in filings:
        filing["lapse_mass"] = filing["lapse"]
        losses = {risk: float(filing.get(risk.value) or 0) for risk in LifeRisk}
        # The filings are rounded to whole thousands.
        assert aggregate_life(losses, losses, RULES)[0].total == pytest.approx(
            float(filing["life"]), abs=2
        )


def test_the_revision_row_which_no_filing_exercises():
    # Article 136: 0.25 with longevity, 0.5 with expense, 0 with the rest.
    for risk, correlation in {
        LifeRisk.LONGEVITY: 0.25,
        LifeRisk.EXPENSE: 0.5,
        LifeRisk.MORTALITY: 0,
    }.items():
        losses = dict.fromkeys(LifeRisk, 0.0) | {LifeRisk.REVISION: 3.0, risk: 4.0}
        assert aggregate_life(losses, losses, RULES)[0].total ** 2 == pytest.approx(
            25 + 24 * correlation
        )


def test_a_gain_is_no_charge():
    assert aggregate_life(*[dict.fromkeys(LifeRisk, -5.0)] * 2, RULES)[0].total == 0


class TwoPolicies:
    """Stands in for a valuer: surrender values of 100, best estimates of 80 and 120."""

    options, exposed_to_revision, exposed_to_disability = (), False, False

    def __init__(self, group_pension_fund):
        self.product = self.settings = self
        self.group_pension_fund = group_pension_fund

    def value(self, stresses):
        best_estimates = np.tile([80.0, 120.0], (len(stresses), 1))
        values = PolicyValues(
            best_estimates, {}, {Option.SURRENDER: np.full(2, 100.0)}, np.zeros(2)
        )
        return Valuation(values, Outcome(1, [], np.zeros(1), np.zeros(1)))


@pytest.mark.parametrize(("group_pension_fund", "expected"), [(False, 8), (True, 14)])
def test_mass_lapse_does_not_net_across_policies(group_pension_fund, expected):
    stressed = value_with_life_stresses(TwoPolicies(group_pension_fund), life_stresses(RULES))
    assert stressed.losses[LifeRisk.LAPSE_MASS].sum() == pytest.approx(expected)


@pytest.fixture
def one_year_of_costs(tmp_path):
    """Yearly costs of 1,000 by policy and 1,000 of overhead, against premiums of 5,000."""
    write_close(
        tmp_path,
        COMPANY + "overhead.annual_cost = 1000\n" + TERM,
        policies=HEADER + "A,M,40,2,12,100,0,50\n",
        mortality="age,q\n41,0\n",
        curve=flat_curve(0),
    )
    base = ("portfolio.term.expenses={maintenance=10}", "portfolio.term.lapse=0")
    return lambda *overrides: value(tmp_path, *base, *overrides).results


@pytest.mark.parametrize("run_off", ["level", "lives"])
def test_overhead_does_not_lapse(one_year_of_costs, run_off):
    results = one_year_of_costs(f"overhead.run_off={run_off}")
    assert results.present_values.expenses == pytest.approx(2000)
    after_mass_lapse = results.technical_provisions.best_estimate + results.scr.life.lapse_mass
    assert after_mass_lapse + 0.6 * 5000 == pytest.approx(1600)


def test_the_expense_stress_reaches_overhead(one_year_of_costs):
    stressed = sum(1.1 * 2000 / 12 * 1.01 ** (month / 12) for month in range(12))
    assert one_year_of_costs().scr.life.expense == pytest.approx(stressed - 2000)


def test_overhead_can_run_off_with_the_lives(one_year_of_costs):
    results = one_year_of_costs("portfolio.term.lapse=0.5", "overhead.run_off=lives")
    expected = sum(1000 / 12 * 0.5 ** (month / 12) for month in range(12))
    assert results.portfolios["term"].overhead == pytest.approx(expected)


def test_overhead_can_end_early_and_is_discounted(tmp_path):
    write_close(tmp_path)
    results = value(tmp_path, "overhead={annual_cost=12, inflation=0.03, years=2}").results
    assert results.portfolios["term"].overhead == pytest.approx(24)  # inflation equals interest


def test_overhead_does_not_wait_for_contracts_that_start_later(tmp_path):
    """One life for two years, and three more from month 6 to month 18."""
    rows = "A,M,40,2,0,1,0,0\nB,M,40,1,-6,3,0,0\n"
    write_close(
        tmp_path, policies=HEADER + rows, mortality="age,q\n40,0\n41,0\n", curve=flat_curve(0)
    )
    overhead = "overhead={annual_cost=12, run_off='lives'}"
    results = value(tmp_path, overhead, "portfolio.term.lapse=0").results
    assert results.portfolios["term"].overhead == pytest.approx(18 + 6 / 4)
