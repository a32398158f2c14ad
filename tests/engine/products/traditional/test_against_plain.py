"""Options, commission and costs, which no outside model has, against the manual's own words."""

import pytest

from tests.engine.products import savers
from tests.engine.products.traditional import mix
from tests.engine.products.traditional.books import RATE, book
from tests.folders import failed, value
from tests.plain import traditional as plain

CASES = {
    "tariff": mix.TARIFF,
    "no values": {"claims_paid": "start", "amounts_at": "start"},
    "scales": mix.SCALES | {"claims_paid": "end", "fractional_ages": "uniform"},
    "boundary": mix.TARIFF | {"contract_boundary": 1.3, "fractional_ages": "uniform"},
    "boundary today": mix.SCALES | {"contract_boundary": 0, "investment_expenses": 0.004},
    "anniversary": mix.TARIFF | {"claims_paid": "anniversary", "investment_expenses": 0.004},
}
ROUNDING = 1e-9  # Of a policy's gross flows.


def discount(months):
    return (1 + RATE) ** (-months / 12)


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    settings, rows = mix.COMMON | CASES[request.param], mix.contracts(request.param)
    folder = book(tmp_path_factory.mktemp("mix"), rows, mix.TABLES, **settings)
    return folder, {
        row["policy_id"]: plain.Contract(row, settings, mix.q, mix.tariff_q, mix.LAST_AGE)
        for row in rows
    }


def test_each_policy_has_the_plain_best_estimate_on_each_basis(case):
    folder, contracts = case
    ours, gaps = savers.valuer(folder), {}
    found = ours.value(savers.STRESSES).values.best_estimates
    for basis, stress in enumerate(savers.STRESSES):
        for name, best_estimate in zip(ours.policies.ids.to_pylist(), found[basis], strict=True):
            policy = plain.Policy(contracts[name], savers.plain_stress(stress))
            values = plain.present_values(policy, discount).values()
            gaps[name, basis] = (best_estimate - sum(values)) / (1 + sum(map(abs, values)))
    assert len(gaps) == len(contracts) * len(savers.STRESSES)
    assert {key: gap for key, gap in gaps.items() if not abs(gap) < ROUNDING} == {}


def test_each_policy_has_the_plain_surrender_strain(case):
    folder, contracts = case
    valuation = value(folder)
    assert failed(valuation.results) == []
    found = valuation.policies.set_index("policy_id")["surrender_strain"].to_dict()
    expected = {name: plain.surrender_strain(each, discount) for name, each in contracts.items()}
    assert found == pytest.approx(expected, rel=ROUNDING, abs=ROUNDING, nan_ok=True)
