"""Annuity records of every kind, a close folder for them, and the same basis for the plain twin."""

import itertools
import math
import random
from datetime import date

import pandas as pd

from tests.folders import COMPANY, write_close
from tests.plain import annuity as plain

TODAY = date(2026, 6, 30)
GAMMA = 0.044 * math.log(10)


def law(shift, rest=""):
    return f"{{alpha=0.001, beta=0.000012, gamma={GAMMA}, age_shift={shift}{rest}}}"


TABLE = {age: min(0.0004 * 1.07**age, 0.6) for age in range(10, 112)} | {112: 1.0}
_KEYS = ("transfer", "surrender", "paid_up", "start_years", "term_change_years")
RATES = {
    code: dict(zip(_KEYS, rates, strict=True))
    for code, rates in {
        "B01": (0.04, 0.02, 0.1, 3, 5),
        "B02": (0.5, 0.7, 0.8, -4, -8),
        "B03": (0.0, 0.05, 0.0, -1, 0),
        "B04": (0.03, 0.0, 0.05, 1, 2),
        "B15": (0.01, 0.01, 0.02, 0, 9),
    }.items()
}
COMMON = {
    "term_take_up": 0.3,
    "life_long_take_up": 0.7,
    "life_long_years": 8,
    "start_take_up": 0.45,
}
COMMON |= {
    "expense_loading": 0.004,
    "tax_loading": 0.007,
    "claim_factor": 1.02,
    "premium_factor": 0.96,
}

SETTINGS = f"""{COMPANY}
[portfolio.annuity]
product = "annuity"
policies = "policies.csv"
mortality.male = {law(1, ", linear_from=80")}
mortality.female = {law(6, ", linear_from=80, slope=0.01")}
transfer_fee = 0.01
surrender_fee = 0.04
basis.old.delta = 0.035
basis.old.mortality = {law(0)}
basis.old.survival = {law(7)}
basis.old.premium_charge = 0.03
basis.old.safe_mortality = {law(9)}
basis.new = {{delta=0, mortality="table.csv", safe_mortality="table.csv"}}
accounting.B15.mortality = {{table="table.csv", trend="trend.csv", base_year=2000}}
"""
for code, rates in RATES.items():
    settings = {
        key: value
        for key, value in (COMMON | rates).items()
        if "take_up" not in key and "years" not in key
    }
    settings["payout_start"] = f"{{take_up=0.45, years={rates['start_years']}}}"
    settings["payout_term"] = (
        f"{{take_up=0.3, change_years={rates['term_change_years']}, "
        "life_long_take_up=0.7, life_long_years=8}"
    )
    settings["prudent"] = f'{{curve="low.csv", safe_mortality={str(code == "B03").lower()}}}'
    SETTINGS += "".join(f"accounting.{code}.{key} = {value}\n" for key, value in settings.items())


def record(**changes):
    """A deferred annuity of 100 a month from 65, for a man who is 50 and pays 600 a year."""
    return {
        "POLICY_ID": "P", "ISSUE_YEAR": 2000, "ISSUE_MTH": 1, "ISSUE_DAY": 1, "DOB1_YEAR": 1976,
        "DOB1_MTH": 6, "DOB1_DAY": 15, "SEX1": "M", "AGE_T_TYPE1": "E", "PROD_GROUP": "Ind",
        "TJP_CODE": 1, "TARIFF": "R", "SAR_IND1": 0, "TECH_BASIS": "old", "TAX_CLASS": "P",
        "PRM_FLAG": "L", "STATUS": "PP", "PRE_AGE_AC": 65, "RET_AGE_TE": 65, "RET_AGE_AC": 65,
        "BEN_TRM_AC": 0, "FAM_TRM_AC": 0, "BEN_1ST": 100, "BEN_FREQ": 12, "BEN_TIME": "B",
        "PRMANN": 600, "PRMTRM": 50, "PRM_FREQ": 12, "SURR_FL": "N", "SV1ST": 0, "RES_1ST": 0,
        "RES_2ND": 0, "SURRENDER_FL": "N", "PAIDUP_FL": "N", "TERM_FL": "N", "START_FL": "N",
        "REVISION_FL": "N",
    } | changes  # fmt: skip


def every_kind():
    """Each tariff, state, premium flag and frequency together; the rest is drawn."""
    draw, records = random.Random(3), []
    kinds = itertools.product(
        ["R", "TR", "RSH", "TRSH"],
        ["PP", "PU", "POPP", "POPU"],
        ["L", "E", "LE"],
        [1, 2, 3, 4, 6, 12],
    )
    singles = itertools.product(["TR"], ["PP", "PU"], ["L", "E"], [0, 0])
    ended = itertools.product(["R"], ["TR", "MA", "DE"], ["E"], [12])
    for number, (tariff, status, flag, frequency) in enumerate([*kinds, *singles, *ended]):
        retires = 12 * 62 + draw.randrange(60)
        to_go = draw.choice([1, 2, 13, draw.randrange(1, 400)])
        age = (
            retires - to_go
            if status in ("PP", "PU")
            else retires + draw.choice([0, 1, draw.randrange(200)])
        )
        born, offset = 12 * 2026 + 5 - age, draw.choice([0, 0, -5, 7])
        term = draw.choice([1, 5, 20]) if tariff.startswith("T") and frequency else 0
        family = draw.choice([term or 15, min(term or 3, 3)]) if tariff.endswith("SH") else 0
        premium = draw.choice([120, 600, 9000]) * (flag == "L")
        code = draw.choice(list(RATES))
        records.append(
            record(
                POLICY_ID=f"{number:03}",
                ISSUE_YEAR=born // 12 + 20,
                DOB1_YEAR=born // 12,
                DOB1_MTH=born % 12 + 1,
                SEX1=draw.choice("MF"),
                AGE_T_TYPE1="H" if offset else "E",
                PROD_GROUP="TJP" if code == "B15" else "Ind",
                TJP_CODE=int(code not in ("B03", "B04")),
                TAX_CLASS="K" if code in ("B02", "B04") else "P",
                TARIFF=tariff,
                SAR_IND1=draw.choice([0, -1]),
                TECH_BASIS=draw.choice(["old", "new"]),
                PRM_FLAG=flag,
                STATUS=status,
                PRE_AGE_AC=(retires - draw.choice([0, 0, 30])) / 12,
                RET_AGE_TE=(retires + offset) / 12,
                RET_AGE_AC=retires / 12,
                BEN_TRM_AC=term,
                FAM_TRM_AC=family,
                BEN_1ST=2400 / frequency if frequency else 50_000,
                BEN_FREQ=frequency,
                BEN_TIME=draw.choice("AB"),
                PRMANN=premium,
                PRMTRM=premium / 12,
                **{
                    f"{right}_FL": draw.choice("JJN")
                    for right in ("SURR", "SURRENDER", "PAIDUP", "TERM", "START", "REVISION")
                },
            )
        )
    # Its premiums are profitable, and stopping them is its only way out.
    return [*records, record(POLICY_ID="last", PAIDUP_FL="J", PRMANN=6000, PRMTRM=500)]


def write_annuities(folder, records):
    return write_close(
        folder,
        SETTINGS,
        policies=pd.DataFrame(records).to_csv(index=False),
        table="age,q\n" + "".join(f"{age},{q}\n" for age, q in TABLE.items()),
        trend="age,trend\n" + "".join(f"{age},0.01\n" for age in TABLE),
        curve="maturity,rate\n10,0.01\n150,0.03\n",
        low="maturity,rate\n150,-0.002\n",
    )


def discount(month):
    years = month / 12
    late_forward = (150 * math.log(1.03) - 10 * math.log(1.01)) / 140
    return 1.01 ** -min(years, 10) * math.exp(-late_forward * max(years - 10, 0))


def code_of(policy):
    return (
        "B15"
        if policy["PROD_GROUP"] == "TJP"
        else f"B0{3 - 2 * policy['TJP_CODE'] + (policy['TAX_CLASS'] == 'K')}"
    )


def makeham(*shape):
    return plain.makeham_l(0.001, 0.000012, GAMMA, *shape)


PRICING = {("old", 0): makeham(0), ("old", -1): makeham(7)}
PRICING["new", 0] = PRICING["new", -1] = plain.table_l(TABLE)


def plain_basis(policy, **changes):
    code, old = code_of(policy), policy["TECH_BASIS"] == "old"
    living = makeham(1, 80) if policy["SEX1"] == "M" else makeham(6, 80, 0.01)
    if code == "B15":
        years = policy["DOB1_YEAR"] - 2000
        living = plain.table_l(
            {a: q if q == 1 else q * math.exp(-0.01 * (years + a)) for a, q in TABLE.items()}
        )
    basis = {
        "monthly_q": plain.monthly_q_from(living),
        "pricing_l": PRICING[policy["TECH_BASIS"], policy["SAR_IND1"]],
        "delta": 0.035 * old,
        "premium_charge": 0.03 * old,
        "discount": discount,
        "transfer_fee": 0.01,
        "surrender_fee": 0.04,
        "leave_in_payout": False,
    }
    return basis | COMMON | RATES[code] | changes
