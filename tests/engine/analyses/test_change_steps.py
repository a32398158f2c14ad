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
