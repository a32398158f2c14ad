import pytest

from lidstone.engine.analyses.change import analyse
from lidstone.engine.api import load_close, value_close
from tests.folders import write_close


@pytest.mark.parametrize(
    ("override", "step"),
    [
        ("overhead.annual_cost=100", "Expenses"),
        ("portfolio.term.commission=0.1", "Expenses"),
        ("portfolio.term.mortality_factor=1.2", "Mortality and disability"),
        ("portfolio.term.claims_paid=end", "Other assumptions"),
    ],
)
def test_one_changed_setting_is_the_whole_of_its_step(tmp_path, override, step):
    closes = [load_close(write_close(tmp_path), each) for each in ([], [override])]
    old, new = ((close, value_close(close).results) for close in closes)
    (found,) = analyse(old, new).steps
    rise = new[1].technical_provisions.best_estimate - old[1].technical_provisions.best_estimate
    assert (found.name, found.best_estimate) == (step, pytest.approx(rise))


def steps_between(old, new):
    ends = [(close, value_close(close).results) for close in (old, new)]
    return [step.name for step in analyse(*ends).steps]


def test_two_assumptions_in_one_file_move_in_their_own_steps(tmp_path):
    named = ["portfolio.term.lapse=basis.csv", "portfolio.term.expenses.maintenance=basis.csv"]
    old, new = (
        load_close(write_close(tmp_path, basis=f"policy_year,lapse,maintenance\n1,{row}\n"), named)
        for row in ("0.05,20", "0.07,30")
    )
    assert steps_between(old, new) == ["Lapses and options", "Expenses"]


def test_a_treaty_with_a_new_reinsurer_hides_no_later_step(tmp_path):
    old = load_close(write_close(tmp_path))
    treaty = [
        "reinsurer.re.credit_quality=1",
        "portfolio.term.reinsurance={reinsurer='re', share=0.5}",
    ]
    new = load_close(write_close(tmp_path, curve="maturity,rate\n150,0.02\n"), treaty)
    assert steps_between(old, new) == ["Other assumptions", "Markets and assets"]
