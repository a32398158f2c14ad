import pytest

from tests.engine.products.multi_state.contracts import rich, write

TABLES = {
    "short": "age,q\n50,0.1\n51,0.1\n",
    "closed": "age,q\n50,0.1\n51,1\n",
    "sexes": "age,male,female\n" + "".join(f"{age},0.2,0.1\n" for age in range(50, 60)),
    "select": "age,year_1,ultimate\n50,0.1,0.2\n",
    "forces": "age,intensity\n50,2\n",
}


def refusal(lidstone, folder, contract):
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text)
    outcome = lidstone("reserve", write(folder, contract))
    assert outcome.code == 2
    return outcome.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"to": "sik"}, "key transition[1].to: unknown state 'sik'; did you mean 'sick'?"),
        ({"to": "well"}, "leads from 'well' to itself"),
        ({"to": "dead"}, "well to dead is given twice"),
        ({"form": "well"}, "transition[1].form: unknown key; did you mean 'from'?"),
        ({"band": [1.2, 0.8]}, "the band of well to sick is crossed"),
        ({"band": [1.1, 1.2]}, "must lie around 1"),
        ({"band": {"lower": 0.3, "upper": 0.01}}, "well to sick has a crossed band at age 50"),
        ({"band": {"lower": 0.01, "upper": 0.04}}, "outside its band at age 51"),
        ({"intensity": {"a": 0.09, "b": -0.001, "c": 0.08}}, "negative intensity at age 56"),
        ({"intensity": 200.0}, "intensities of leaving 'well' add up to more than 100"),
        ({"intensity": "short.csv"}, "well to sick has no rate in its table at age 52"),
        ({"intensity": "closed.csv"}, "q is 1, which no intensity gives, at age 51"),
        ({"intensity": "sexes.csv"}, "key sex: is missing"),
        ({"intensity": "select.csv"}, "select.csv: is a select or generation table"),
        ({"intensity": {"a": 0.1, "table": "short.csv"}}, "either a table, or a law"),
        ({"intensity": {"a": 0.1, "d": 1}}, "transition[1].intensity.d: unknown key"),
        ({"probability": 0.1}, "needs either an intensity or a probability"),
        ({"to_age": 55}, "concerns the lump sum, but there is none"),
    ],
)
def test_a_transition_is_refused_by_name(lidstone, tmp_path, change, message):
    contract = rich()
    contract["transition"][0] |= change
    assert message in refusal(lidstone, tmp_path, contract)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (0.96, "the probabilities of leaving 'well' add up to more than 1 at age 50"),
        (0.7, "the upper edges of the probabilities of leaving 'well' add up to more than 1"),
        ("forces.csv", "holds intensities, but probabilities are needed"),
    ],
)
def test_probabilities_are_refused_by_state(lidstone, tmp_path, rate, message):
    contract = rich("probability")
    contract["transition"][0]["probability"] = rate
    assert message in refusal(lidstone, tmp_path, contract)


def uncertain(covariance, label="well to sick"):
    parameters = [{"key": key, "transitions": [label]} for key in "ab"]
    return {"uncertainty": {"parameters": parameters, "covariance": covariance}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial_state": "fit"}, "key initial_state: unknown state 'fit'"),
        ({"end_age": 50}, "must be above entry_age"),
        ({"interest": None}, "take a close's curve with --close"),
        ({"payment": [{"state": "well", "amount": 1, "timing": "advance"}]}, "payment[1].per_year"),
        (
            {
                "payment": [
                    {"state": "well", "amount": "equivalence", "timing": "at_end", "to_age": 51}
                ]
            },
            "none would ever fall due",
        ),
        (uncertain([[1, 2e-6], [2e-6, 1e-12]]), "positive semi-definite"),
        (uncertain([[1]]), "needs 2 rows of 2"),
        (uncertain([[1, 0], [0, 1]], "well to sik"), "did you mean 'well to sick'?"),
    ],
)
def test_the_rest_is_refused_by_key(lidstone, tmp_path, change, message):
    assert message in refusal(lidstone, tmp_path, rich() | change)
