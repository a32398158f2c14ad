"""Small close folders for the tests."""

import re

import pytest

from lidstone.engine.api import InputError, load_close, value_close, write_example
from lidstone.engine.example.market import euro_curve

HEADER = "policy_id,sex,age_at_entry,term_years,duration_months,count,sum_assured,annual_premium\n"
POLICIES = HEADER + "A,M,40,10,14,2,100000,400\nB,F,55,5,0,1,50000,90\nC,M,30,20,-3,3,80000,700\n"
TABLE_T = "age,q\n97,0.1\n98,0.2\n99,0.5\n100,1\n"

COMPANY = """
company = "Test"
valuation_date = 2026-06-30
currency = "EUR"
curve.file = "curve.csv"
"""
TERM = """
[portfolio.term]
product = "term"
policies = "policies.csv"
mortality = "mortality.csv"
lapse = [0.1, 0.05]
expenses = { acquisition = 100, maintenance = 24, inflation = 0.02 }
"""


def flat_curve(rate):
    return f"maturity,rate\n150,{rate}\n"


def write_close(folder, settings=COMPANY + TERM, **tables):
    """Each keyword names a CSV file, and gives its text or bytes."""
    mortality = "age,q\n" + "".join(f"{a},{0.0001 * 1.08 ** (a - 10)}\n" for a in range(111))
    defaults = {"policies": POLICIES, "curve": flat_curve(0.03), "mortality": mortality}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "close.toml").write_text(settings, encoding="utf-8")
    for name, content in (defaults | tables).items():
        data = content if isinstance(content, bytes) else content.encode()
        (folder / f"{name}.csv").write_bytes(data)
    return folder


def value(folder, *overrides, threads=None):
    return value_close(load_close(folder, overrides), threads=threads)


def faults(folder, *overrides):
    with pytest.raises(InputError) as refusal:
        load_close(folder, overrides)
    return [str(fault) for fault in refusal.value.faults]


def failed(results):
    return [control.name for control in results.failed_controls]


def write_plain_example(folder, *size, **named):
    """The example on EIOPA's whole curve, without the VA, sensitivities and projected margin."""
    write_example(folder, *size, **named)
    euro_curve().to_csv(folder / "curve.csv", index=False)
    text = (folder / "close.toml").read_text().partition("\n[[sensitivity]]")[0]
    text = re.sub(r"(?m)^(extrapolation|ufr|volatility_adjustment|va) = .*\n", "", text)
    text = text.replace("[capital]\n", '[capital]\nrisk_margin = "drivers"\n')
    (folder / "close.toml").write_text(text)
