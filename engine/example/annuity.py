"""The example's pension annuities, with the reserves that a source system would hold."""

import math

import numpy as np
import pandas as pd

from ..basis.mortality import Makeham, MortalityTable
from ..core.arrays import Floats, Ints
from ..products.annuity.commutation import GRID, commutation, survival
from .market import euro_curve
from .part import VALUATION_DATE, Part, policy_ids

# Name, first year of issue, force of interest.
_BASES = (("1980", 0, 0.035), ("2003", 2003, 0.025), ("2014", 2014, 0.015))
_PREMIUM_CHARGE = 0.02
_TARIFF = Makeham(
    alpha=0.001, beta=0.000012, gamma=0.044 * math.log(10), age_shift=8.0, linear_from=80.0
)

_SETTINGS = """
[portfolio.annuity]
product = "annuity"
policies = "annuity.csv"
mortality = {{ table = "mortality.csv", trend = "improvement.csv", base_year = 2015 }}
discretionary_benefits = {discretionary}  # stands for the result of another model
expenses = {{ maintenance = 20, inflation = 0.02 }}
investment_expenses = 0.001
transfer_fee = 0.01
surrender_fee = 0.03
"""
_BASIS = """
[portfolio.annuity.basis.{name}]
delta = {delta}
premium_charge = {charge}
mortality = "tariff.csv"
safe_mortality = "tariff.csv"
"""
_ACCOUNTING = """
[portfolio.annuity.accounting.{code}]
expense_loading = {expenses}
tax_loading = {tax}
claim_factor = 1.005
premium_factor = 0.98
transfer = 0.02
surrender = {surrender}
paid_up = 0.06
payout_term = {{ take_up = 0.1, change_years = 5, life_long_take_up = 0.15, life_long_years = 15 }}
payout_start = {{ take_up = 0.2, years = 2 }}
prudent = {{ curve = "prudent_curve.csv", safe_mortality = {safe} }}
"""
_PRODUCTS = (
    ("B01", 0.002, 0.001, 0.0, "false"),
    ("B02", 0.002, 0.002, 0.01, "false"),
    ("B03", 0.003, 0.001, 0.0, "true"),
    ("B04", 0.003, 0.002, 0.02, "true"),
    ("B15", 0.0005, 0.001, 0.0, "false"),
)


def annuity(count: int, random: np.random.Generator) -> Part:
    tariff_q = MortalityTable.from_law(_TARIFF).q(np.arange(121)).round(6)
    policies = _policies(count, random, MortalityTable.by_age("tariff", 0, tariff_q))
    bonus = (policies["RES_2ND"] - policies["RES_1ST"]).sum()
    settings = _SETTINGS.format(discretionary=round(0.8 * bonus))
    for name, _, delta in _BASES:
        settings += _BASIS.format(name=name, delta=delta, charge=_PREMIUM_CHARGE)
    for code, expenses, tax, surrender, safe in _PRODUCTS:
        settings += _ACCOUNTING.format(
            code=code, expenses=expenses, tax=tax, surrender=surrender, safe=safe
        )
    age, curve = np.arange(121), euro_curve()
    tables = {
        "annuity.csv": policies,
        "tariff.csv": pd.DataFrame({"age": age, "q": tariff_q}),
        "improvement.csv": pd.DataFrame(
            {"age": age, "trend": np.interp(age, [70, 105], [0.016, 0]).round(5)}
        ),
        "prudent_curve.csv": curve.assign(rate=(curve["rate"] - 0.003).round(5)),
    }
    return Part(settings, tables)


def _policies(count: int, random: np.random.Generator, tariff: MortalityTable) -> pd.DataFrame:
    def draw(shares: dict[object, float]) -> np.ndarray:
        return random.choice(np.array(list(shares)), count, p=list(shares.values()))

    def flag(share: float) -> np.ndarray:
        return np.where(random.random(count) < share, "J", "N")

    # Ages and terms in months.
    age = random.triangular(12 * 25, 12 * 56, 12 * 94, count).astype(int)
    retires = 12 * draw({61: 0.1, 65: 0.7, 67: 0.2})
    entry = random.integers(np.maximum(12 * 22, age - 12 * 45), np.minimum(age, retires - 12))
    saving = age < retires
    term = 12 * draw({0: 0.5, 5: 0.15, 10: 0.2, 20: 0.15})
    term[retires + term <= age] = 0  # those have matured, so only the life-long ones are left
    family = np.where(term > 0, term, 12 * draw({5: 0.3, 10: 0.4, 20: 0.3})) * (flag(0.45) == "J")
    premium_flag = draw({"L": 0.35, "E": 0.2, "LE": 0.45})
    paid_up = (premium_flag != "E") & (flag(0.3) == "J")
    paying = saving & (premium_flag == "L") & ~paid_up
    code = draw({"B01": 0.3, "B02": 0.05, "B03": 0.2, "B04": 0.1, "B15": 0.35})
    capital = np.isin(code, ("B02", "B04"))
    frequency = draw({12: 0.8, 4: 0.12, 1: 0.08})
    benefit = np.round(np.minimum(random.lognormal(np.log(1500), 1.15, count), 3e5) / frequency, 2)

    born = 12 * VALUATION_DATE.year + VALUATION_DATE.month - 1 - age
    issued, day = born + entry, random.integers(1, 29, count)
    basis = np.searchsorted([first for _, first, _ in _BASES], issued // 12, side="right") - 1
    whole_years = flag(0.25) == "J"
    offset = whole_years * random.integers(-6, 6, count)

    values = _Tariff(tariff, basis, retires + offset, term, family)
    yearly = benefit * frequency
    instalments = draw({12: 0.85, 1: 0.15}) * paying
    needed = yearly * values.benefit(entry + offset) / values.premiums(entry + offset)
    instalment = np.round(paying * needed / (1 - _PREMIUM_CHARGE) / np.maximum(instalments, 1), 2)
    premium = np.round(instalment * instalments, 2)
    reserve = yearly * values.benefit(age + offset)
    reserve -= premium * (1 - _PREMIUM_CHARGE) * values.premiums(age + offset)
    reserve = np.maximum(reserve, 0).round(2)
    return pd.DataFrame(
        {
            "POLICY_ID": policy_ids("A", count),
            "ISSUE_YEAR": issued // 12,
            "ISSUE_MTH": issued % 12 + 1,
            "ISSUE_DAY": day,
            "DOB1_YEAR": born // 12,
            "DOB1_MTH": born % 12 + 1,
            "DOB1_DAY": day,
            "SEX1": draw({"M": 0.52, "F": 0.48}),
            "AGE_T_TYPE1": np.where(whole_years, "H", "E"),
            "PROD_GROUP": np.where(code == "B15", "TJP", "Ind"),
            "TJP_CODE": 1 - np.isin(code, ("B03", "B04")),
            "TARIFF": np.array(["R", "TR", "RSH", "TRSH"])[(term > 0) + 2 * (family > 0)],
            "SAR_IND1": np.where((family > 0) & (family == term), 0, -1),
            "TECH_BASIS": np.array([name for name, _, _ in _BASES])[basis],
            "TAX_CLASS": np.where(capital, "K", "P"),
            "PRM_FLAG": premium_flag,
            "STATUS": np.array(["PP", "PU", "POPP", "POPU"])[paid_up + 2 * ~saving],
            "PRE_AGE_AC": retires // 12,
            "RET_AGE_TE": np.round((retires + offset) / 12, 4),
            "RET_AGE_AC": retires // 12,
            "BEN_TRM_AC": term // 12,
            "FAM_TRM_AC": family // 12,
            "BEN_1ST": benefit,
            "BEN_FREQ": frequency,
            "BEN_TIME": draw({"B": 0.7, "A": 0.3}),
            "PRMANN": premium,
            "PRMTRM": instalment,
            "PRM_FREQ": instalments,
            "SURR_FL": np.where(capital, "N", flag(0.7)),
            "SV1ST": np.round(0.99 * reserve, 2),
            "RES_1ST": reserve,
            "RES_2ND": np.round(reserve * (1 + random.gamma(2, (age - entry) / 12 * 0.002)), 2),
            "SURRENDER_FL": np.where(capital, "J", "N"),
            "PAIDUP_FL": flag(0.9),
            "TERM_FL": flag(0.5),
            "START_FL": flag(0.4),
            "REVISION_FL": np.where(saving, "N", flag(0.05)),
        }
    )


class _Tariff:
    """Technical values of 1 a year, by age in months."""

    def __init__(self, table: MortalityTable, basis: Ints, retires: Ints, term: Ints, family: Ints):
        factors = np.array([commutation(survival(table, range(1)), d) for _, _, d in _BASES])
        self._d, self._n = factors[:, 0, 0], factors[:, 1, 0]
        self._delta = np.array([delta for _, _, delta in _BASES])[basis]
        self._basis, self._retires, self._family = basis, retires, family
        self._ends = np.where(term > 0, retires + term, GRID - 1)

    def _life(self, age: Ints, start: Ints, end: Ints) -> Floats:
        n, basis = self._n, self._basis
        return np.asarray(
            (n[basis, np.maximum(age, start)] - n[basis, np.maximum(age, end)])
            / self._d[basis, age]
        )

    def premiums(self, age: Ints) -> Floats:
        return self._life(age, age, self._retires)

    def benefit(self, age: Ints) -> Floats:
        guarantee_ends = self._retires + self._family
        months = np.clip(guarantee_ends - age, 0, self._family)
        certain = -np.expm1(-self._delta * months / 12) / self._delta
        guaranteed = certain * (1 - self._delta * self.premiums(age))
        return np.asarray(guaranteed + self._life(age, guarantee_ends, self._ends))
