"""Contracts for the tests, as dicts."""

from tests.engine.products.savers import toml


def move(source, target, risk, rate, key="intensity", **more):
    rate = {"a": rate} if isinstance(rate, float) else rate
    return {"from": source, "to": target, "risk": risk, key: rate, **more}


def rich(key="intensity"):
    """Five states, and every kind of payment that its kind of time allows."""
    often = 4 if key == "intensity" else 1
    rising = {"a": 0.002, "b": 0.0001, "c": 0.08}
    payments = [
        {"state": "sick", "amount": 900, "per_year": often, "timing": "arrears", "from_age": 52},
        {"state": "well", "amount": -160, "per_year": often, "timing": "advance", "to_age": 56},
        {"state": "well", "amount": 70, "per_year": 1, "timing": "advance", "deferred_years": 3},
        {"state": "well", "amount": 6000, "timing": "at_end"},
    ]
    if key == "intensity":
        payments.append({"state": "care", "amount": 2500, "timing": "continuous"})
    return {
        "name": "Rich",
        "states": ["well", "sick", "care", "dead", "gone"],
        "initial_state": "well",
        "entry_age": 50,
        "end_age": 58,
        "interest": 0.03,
        "transition": [
            move("well", "sick", "disability", rising | {"scale": 5}, key, band=[0.6, 1.4]),
            move("sick", "well", "recovery", {"b": 2.0, "c": -0.03}, key, band=[0.8, 1.2]),
            move("sick", "care", "disability", 0.1, key, band=[0.5, 1.3], lump_sum=3000, to_age=55),
            move("well", "dead", "mortality", rising, key, band=[0.7, 1.2], lump_sum=5200),
            move("sick", "dead", "mortality", 0.03, key, lump_sum=4000, paid="year_end"),
            move(
                "care",
                "dead",
                "mortality",
                0.2,
                key,
                band=[0.9, 1.5],
                lump_sum=7000,
                paid="contract_end",
            ),
            move("well", "gone", "lapse", 0.05, key, lump_sum=500, deferred_years=2),
        ],
        "payment": payments,
    }


def write(folder, contract, name="contract.toml"):
    folder.mkdir(parents=True, exist_ok=True)
    lines = [f"{key} = {toml(value)}\n" for key, value in contract.items() if value is not None]
    (folder / name).write_text("".join(lines), encoding="utf-8")
    return folder / name
