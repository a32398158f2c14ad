"""A seeded mix of contracts, on tables that end early so that a plain projection is quick."""

import random

LAST_AGE = 70
COUPLES = ["first_death", "last_survivor", "reversionary"]
COMMON = {
    "mortality": "realistic.csv",
    "mortality_factor": [0.7, 0.9],
    "lapse": [0.15, 0.5, 0.06],
    "commission": [0.1, 0.03],
    "initial_commission": [0.6, 0.1],
    "clawback_months": 40,
    "expenses": {
        "maintenance": [60, 50, 40],
        "acquisition": 200,
        "on_premium": [0.03, 0.02],
        "per_claim": [120, 150, 90],
        "inflation": 0.02,
    },
}
PAID_UP = {"paid_up": [0.04, 0.1, 0.07]}
TARIFF = PAID_UP | {
    "tariff": {"mortality": "tariff.csv", "premium_loading": 0.08},
    "surrender_penalty": [0.2, 0.1, 0.05, 0.02],
}
SCALES = PAID_UP | {
    "surrender_scale": {"share": [0, 0.4, 0.7, 0.9], "of": "premiums_paid"},
    "paid_up_scale": {"share": [0, 0.2, 0.5, 0.7]},
}


def q(sex, age):
    return 1 if age >= LAST_AGE else 0.03 * 1.15 ** (age - 60) * (0.7 if sex == "F" else 1)


def tariff_q(sex, age):
    return 1 if age >= LAST_AGE else 0.04 * 1.13 ** (age - 60) * (0.8 if sex == "F" else 1)


def table(rate):
    rows = (f"{age},{rate('M', age)},{rate('F', age)}\n" for age in range(LAST_AGE + 1))
    return "age,male,female\n" + "".join(rows)


TABLES = {"realistic": table(q), "tariff": table(tariff_q)}


def annuity(pick, deferred):
    return {
        "annual_annuity": 6000,
        "deferred_years": deferred,
        "payments_per_year": pick([1, 4, 12]),
        "timing": pick(["advance", "arrears"]),
        "escalation": pick([0, 0.03]),
        "escalates_in_deferment": pick(["no", "yes"]),
        "guarantee_months": pick([0, 18, 24]),
    }


def benefits(kind, pick):
    term = {"term_years": pick([4, 5, 6])}
    assured = {"sum_assured": 50_000, "sum_indexation": pick([0, 0.04])}
    cover = term | assured | {"annual_premium": pick([900, 1800])}
    saving = term | {"annual_premium": pick([6000, 11_000])}
    deferred = annuity(pick, 3) | {"annual_premium": 5000}
    return {
        "whole life": assured | {"annual_premium": 5000},
        "term": cover | {"death_benefit": pick(["level", "linear"])},
        "loan": cover | {"death_benefit": "loan", "loan_rate": pick([0, 0.05])},
        "income": cover | {"death_benefit": "income", "sum_assured": 1500},
        "endowment": saving | assured | {"survival_benefit": "sum_assured"},
        "two sums": saving | assured | {"maturity_sum": 30_000},
        "pure endowment": saving | {"maturity_sum": 40_000, "death_benefit": "premiums"},
        "single premium": term | assured | {"maturity_sum": 50_000},
        "annuity": annuity(pick, 0) | pick([{}, term]),
        "deferred annuity": deferred | {"death_benefit": pick(["premiums", "none"])},
        "spouse's pension": deferred | {"guarantee_months": 0, "annual_premium": 400},
    }[kind]


KINDS = [
    "whole life",
    "term",
    "loan",
    "income",
    "endowment",
    "two sums",
    "pure endowment",
    "single premium",
    "annuity",
    "deferred annuity",
    "spouse's pension",
]


def contracts(seed, kinds=KINDS):
    """Each kind once on one life, and once on two."""
    pick, rows = random.Random(seed).choice, []
    for number, kind in enumerate(2 * kinds):
        row = benefits(kind, pick) | {
            "policy_id": f"{seed}-{number:02} {kind}",
            "sex": pick("MF"),
            "age_at_entry": pick([62, 63, 64]),
            "duration_months": pick([-5, 0, 1, 7, 12, 17, 24, 29, 36, 41]),
            "count": pick([1, 2.5]),
            "technical_rate": pick([0.005, 0.025]),
            "may_surrender": pick(["yes", "yes", "no"]),
            "may_stop_premiums": pick(["yes", "yes", "yes", "no"]),
        }
        if "annual_premium" in row:
            row |= {"premiums_per_year": pick([1, 4, 12]), "premium_indexation": pick([0, 0.02])}
            row |= pick([{}, {}, {"premium_years": 3}])
        if kind == "spouse's pension":
            row["status"] = "dependant_only"
        elif number >= len(kinds):
            row["status"] = pick(COUPLES if "annual_annuity" in row else COUPLES[:2])
        if "status" in row:
            row |= {"sex_2": pick("MF"), "age_at_entry_2": pick([62, 65])}
            if row["status"] in ("reversionary", "dependant_only"):
                row["dependant_share"] = 0.6
            if row["status"] == "reversionary":
                row["overlap"] = pick(["no", "yes"])
        can_lose_a_life = kind == "income" or row.get("status") not in (None, "first_death")
        if can_lose_a_life and row["duration_months"] > 0:
            row |= pick([{}, {}, {"alive": "no"}])
        rows.append(row)
    return rows
