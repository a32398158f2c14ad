import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.engine.products.traditional.books import valued
from tests.folders import failed, flat_curve, value

SETTINGS = Path(__file__).resolve().parents[3] / "references"

# For each factor on mortality: our column, and the outside model's.
COMPARED = {
    "traditional-life": {
        1: {"claims": "pv_benefits", "premiums": "pv_premiums", "best_estimate": "best_estimate"},
        1.15: {"best_estimate": "best_estimate_mortality"},
        0.8: {"best_estimate": "best_estimate_longevity"},
    },
    "joint-annuity": {
        1: {"best_estimate": "pv_payments"},
        1.15: {"best_estimate": "pv_payments_mortality"},
        0.8: {"best_estimate": "pv_payments_longevity"},
    },
    "decreasing-term": {
        1: {"premiums": "pv_premiums", "claims": "pv_claims"},
        1.15: {"premiums": "pv_premiums_mortality", "claims": "pv_claims_mortality"},
    },
}


@pytest.mark.parametrize("name", COMPARED)
def test_every_row_matches_the_outside_model(shared, tmp_path, name):
    folder = shutil.copytree(shared / "references" / name, tmp_path / name)
    shutil.copy(SETTINGS / f"{name}.toml", folder / "close.toml")
    expected = pd.read_csv(folder / "expected.csv", index_col="policy_id")
    runs = {f: value(folder, f"portfolio.reference.mortality_factor={f}") for f in COMPARED[name]}
    ours = {f: run.policies.set_index("policy_id").loc[expected.index] for f, run in runs.items()}
    base = ours[1]
    for factor, columns in COMPARED[name].items():
        for column, theirs in columns.items():
            assert ours[factor][column].tolist() == pytest.approx(expected[theirs].tolist(), 1e-9)
    for factor, risk in ((1.15, "mortality"), (0.8, "longevity")):
        if factor in ours:
            loss = np.maximum(ours[factor].best_estimate - base.best_estimate, 0)
            assert (abs(base[f"loss_{risk}"] - loss) <= 1e-12 * (base.claims + base.premiums)).all()
    if "sum_payments" in expected:
        assert runs[1].cash_flows["amount"].sum() == pytest.approx(
            expected.sum_payments.sum(), 1e-9
        )
    assert failed(runs[1].results) == []
    assert [f.subject for f in runs[1].results.findings if "reference" in f.subject] == []


def test_the_standard_ultimate_life_table_gives_its_published_values(tmp_path):
    """Dickson, Hardy and Waters, Actuarial Mathematics for Life Contingent Risks, at 5%."""
    annuity = {"annual_annuity": 1, "payments_per_year": 1}
    couple = {"age_at_entry": 65, "sex_2": "F", "age_at_entry_2": 65, "status": "first_death"}
    published = [
        ({"age_at_entry": 65, "sum_assured": 1}, 0.35477, 5),
        ({"age_at_entry": 65, **annuity}, 13.5498, 4),
        ({"age_at_entry": 45, "sum_assured": 1, "maturity_sum": 1, "term_years": 20}, 0.38385, 5),
        (couple | annuity, 11.6831, 4),
        (couple | {"sum_assured": 1}, 0.44366, 5),
        (couple | annuity | {"age_at_entry": 60, "age_at_entry_2": 70}, 11.2220, 4),
    ]
    ours = valued(
        tmp_path,
        [row for row, _, _ in published],
        {"curve": flat_curve(0.05)},
        mortality={"alpha": 0.00022, "beta": 0.0000027, "gamma": np.log(1.124).item()},
        claims_paid="anniversary",
    )
    for found, (_, figure, places) in zip(ours.best_estimate, published, strict=True):
        assert round(found, places) == figure
