"""Balau's published figures. She used Euler steps, for which 3e-5 of a reserve is allowed."""

import math
import tomllib

import pytest

from lidstone.engine.products.multi_state.contracts.reserves import BIOMETRIC, aggregated
from lidstone.engine.rules.rules import Rules
from tests.engine.products.multi_state.contracts import write

METHODS = ("best_estimate", "worst_case", "sum_at_risk")
CHARGES = ("mortality", "longevity", "disability", "total")
EULER = 3e-5


@pytest.fixture
def study_2(shared):
    return shared / "closes/multi-state/income-protection.toml"


def assert_aggregation(shown, charges, reserves):
    assert [shown["reserves"][key] for key in CHARGES] == pytest.approx(reserves, rel=EULER)
    # A charge is the gap between two reserves that share most of her error, printed to the cent.
    assert [shown[key] for key in CHARGES] == pytest.approx(charges, rel=EULER, abs=0.015)


def test_tables_4_6_and_4_7(lidstone, study_2):
    shown = lidstone("reserve", study_2, "--json").json
    assert [shown[m] for m in METHODS] == pytest.approx([8466.33, 10708.15, 10679.31], rel=EULER)
    assert [shown[m] for m in METHODS] == pytest.approx([8466.20, 10707.98, 10679.13], abs=0.005)
    assert_aggregation(
        shown["band_edges"], [26.89, 0, 1976.45, 1983.34], [8493.23, 8440.36, 10442.78, 10449.68]
    )
    assert_aggregation(
        shown["standard_formula"],
        [0, 16.05, 1631.02, 1631.10],
        [8453.47, 8482.38, 10097.35, 10097.43],
    )


def test_her_switching_ages(lidstone, study_2):
    moves = lidstone("reserve", study_2, "--json").json["transitions"]

    def switches(k, method):
        return [stretch["from_age"] for stretch in moves[k][method][1:]]

    # At the flattest root the reserve moves by 60 a year, so 3e-5 of it is 0.005 years.
    assert switches(2, "worst_case") == pytest.approx([55.2393], abs=5e-3)
    assert switches(2, "sum_at_risk") == pytest.approx([41.9647, 47.8879], abs=5e-3)
    assert switches(4, "worst_case")[:3] == pytest.approx([64.5, 64.5203, 64.5833], abs=5e-3)
    assert [s["edge"] for s in moves[3]["worst_case"]] == ["lower"]


def test_tables_4_8_and_a_6(lidstone, study_2, tmp_path):
    contract = tomllib.loads(study_2.read_text())
    for transition in contract["transition"]:
        slope, level = (0.038, -4.12) if transition["risk"] == "mortality" else (0.06, -5.46)
        transition["intensity"] |= {"b": 10**level, "c": slope * math.log(10)}
    shown = lidstone("reserve", write(tmp_path, contract), "--json").json
    assert [shown[m] for m in METHODS] == pytest.approx([7928.34, 10031.84, 10010.04], rel=EULER)
    assert_aggregation(
        shown["band_edges"], [34.80, 0, 1880.98, 1889.98], [7963.14, 7889.93, 9809.32, 9818.32]
    )
    assert_aggregation(
        shown["standard_formula"], [1.46, 0, 1555.43, 1555.79], [7929.79, 7924.95, 9483.76, 9484.13]
    )


def test_case_study_1_1_to_her_five_decimals(lidstone, shared, tmp_path):
    men, women = (str(shared / f"data/mortality/t{n}.xml") for n in (34066, 34067))
    yearly = {"state": "alive", "per_year": 1, "timing": "advance"}
    death = {"from": "alive", "to": "dead", "risk": "mortality", "lump_sum": 17, "to_age": 87}
    contract = {
        "name": "1.1",
        "states": ["alive", "dead"],
        "initial_state": "alive",
        "entry_age": 30,
        "end_age": 127,
        "interest": 0.0225,
        "transition": [
            death | {"probability": [men, women], "band": {"lower": women, "upper": men}}
        ],
        "payment": [
            yearly | {"amount": "equivalence", "to_age": 67},
            yearly | {"amount": 1, "from_age": 67},
        ],
    }
    shown = lidstone("reserve", write(tmp_path, contract), "--json").json
    edges, standard = shown["band_edges"]["reserves"], shown["standard_formula"]["reserves"]
    ours = [shown[key] for key in ("premium", *METHODS)]
    ours += [each[risk] for each in (edges, standard) for risk in ("mortality", "longevity")]
    hers = [0.39639, 0, 0.65464, 0.63576, 0.09768, -0.06800, 0.05300, -0.06554]
    assert ours == pytest.approx(hers, abs=5e-6)
    # She counts a year by the age at its end: 31 to 59, and 80 to 87.
    upper = [s for s in shown["transitions"][0]["worst_case"] if s["edge"] == "upper"]
    assert [(s["from_age"], s["to_age"]) for s in upper[:2]] == [(30, 59), (79, 87)]


@pytest.mark.parametrize(
    ("charges", "total"), [((1467.06, 1276.71, 51.87), 1698.97), ((68.49, 514.53, 402.40), 653.85)]
)
def test_the_aggregations_of_her_other_cases(charges, total):
    ours = aggregated(0, dict(zip(BIOMETRIC, charges, strict=True)), Rules("2016")).total
    assert ours == pytest.approx(total, abs=0.01)  # her charges are printed to the cent
