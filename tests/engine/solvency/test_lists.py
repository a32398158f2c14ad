"""A stress must be in its module's total, and have its row in the templates."""

import pytest

from lidstone.engine.api import load_close
from lidstone.engine.basis.life_risks import LifeRisk
from lidstone.engine.results.qrt import modules
from lidstone.engine.rules.rules import RULE_SETS, Rules
from lidstone.engine.solvency.life import aggregate_life
from lidstone.engine.solvency.market import aggregate_market
from tests.folders import write_plain_example


@pytest.mark.parametrize("rules", list(map(Rules, RULE_SETS)))
@pytest.mark.parametrize("risk", LifeRisk)
def test_each_life_risk_is_charged_and_shown(risk, rules):
    losses = dict.fromkeys(LifeRisk, 0.0) | {risk: 7.0}
    assert aggregate_life(losses, losses, rules)[0].total == 7
    rows = [key for _, key in modules._LIFE.values()]
    assert risk.value in rows


def test_each_market_stress_is_charged_and_shown(tmp_path):
    write_plain_example(tmp_path, 60)
    close = load_close(tmp_path)
    stresses = close.market_stresses
    assert len(stresses) >= 11
    for stress in stresses:
        losses = {stress.key: 7.0}
        assert aggregate_market(losses, losses, close.rules)[0].total == 7
        assert any(stress.name.startswith(key) for _, key in modules._MARKET.values())
