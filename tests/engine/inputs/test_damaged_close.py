"""Damage to a clean close either leaves its figures as they were, or is reported.

The kinds in `is_unseen` are those that docs/inputs.md lists under "What no check can see".
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lidstone.engine.api import InputError, value_close
from lidstone.engine.inputs.close_folder import read_close
from lidstone.engine.inputs.files import Copies
from lidstone.engine.inputs.findings import input_findings
from tests.folders import COMPANY, TERM

pytestmark = pytest.mark.slow

ROWS = 12


def clean_tables():
    """A synthetic company, in which every optional column matters."""
    random, age, year = np.random.default_rng(1), np.arange(20, 91), np.arange(1, 41)
    cover, nominal = 1000 * random.integers(50, 300, ROWS), 1000 * random.integers(20, 90, ROWS)
    policies = {
        "policy_id": [f"P{n:02}" for n in range(ROWS)],
        "sex": ["M", "F"] * (ROWS // 2),
        "age_at_entry": random.integers(25, 55, ROWS),
        "term_years": random.integers(10, 30, ROWS),
        "duration_months": random.integers(1, 115, ROWS),
        "count": random.integers(2, 9, ROWS),
        "sum_assured": cover,
        "annual_premium": (cover * random.uniform(0.002, 0.004, ROWS)).round(2),
    }
    assets = {
        "asset_id": [f"B{n:02}" for n in range(ROWS)],
        "holder": "shareholders",
        "class": "bond",
        "market_value": (nominal * random.uniform(0.98, 1.02, ROWS)).round(2),
        "nominal": nominal,
        "coupon": random.uniform(0.03, 0.04, ROWS).round(4),
        "maturity_years": random.uniform(2, 15, ROWS).round(2),
        "currency": ["EUR", "USD", "EUR"] * (ROWS // 3),
        "issuer": [f"Issuer {n % 5}" for n in range(ROWS)],
        "issuer_kind": "corporate",
        "credit_quality": random.integers(1, 4, ROWS),
    }
    male = (0.0003 + 0.00002 * 1.1**age).round(6)
    tables = {
        "policies": policies,
        "assets": assets,
        "curve": {"maturity": year, "rate": (0.032 - 0.008 * 0.9**year).round(5)},
        "mortality": {"age": age, "male": male, "female": (0.6 * male).round(6)},
    }
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


CLEAN = clean_tables()
TOTALLED = {"policies": ["count", "sum_assured", "annual_premium"], "assets": ["market_value"]}


def control_totals(name):
    sums = "".join(f", {column} = {CLEAN[name][column].sum():.2f}" for column in TOTALLED[name])
    return f"control_totals = {{ rows = {ROWS}{sums} }}"


SETTINGS = f"""{COMPANY}{TERM}{control_totals("policies")}
[assets]
file = "assets.csv"
curves.USD = "usd.csv"
{control_totals("assets")}
[capital]
symmetric_adjustment = 0.0
absolute_floor = 4000000
operational = {{ premiums = 20000, previous_premiums = 20000 }}
tax = {{ rate = 0.25, net_assets = 0 }}
"""


@dataclass(frozen=True)
class Damage:
    kind: str
    table: str
    column: str = ""
    other: str = ""
    row: int = 0
    factor: float = 1

    def done_to(self, table):
        column, other, row = self.column, self.other, self.row
        match self.kind:
            case "drop a row":
                return table.drop(row)
            case "repeat a row":
                return pd.concat([table, table.loc[[row]]])
            case "swap two rows":
                return table.rename({0: row, row: 0}).sort_index()
            case "drop a column":
                return table.drop(columns=column)
            case "repeat a column":
                return pd.concat([table, table[[column]]], axis=1)
            case "rename a column":
                return table.rename(columns={column: "Sloupec"})
            case "swap two headings":
                return table.rename(columns={column: other, other: column})
            case "scale a column":
                return table.assign(**{column: table[column] * self.factor})
        assert self.kind == "scale a cell"
        return table.assign(
            **{column: table[column] * np.where(table.index == row, self.factor, 1)}
        )


def damages():
    for name, table in CLEAN.items():
        for row in table.index:
            for kind in ("drop a row", "repeat a row", "swap two rows"):
                yield Damage(kind, name, row=row)
        for column in table:
            for kind in ("drop a column", "repeat a column", "rename a column"):
                yield Damage(kind, name, column)
        for column, other in combinations(table, 2):
            yield Damage("swap two headings", name, column, other)
        for column in table.select_dtypes("number"):
            for factor in (100, 0.01, -1):
                yield Damage("scale a column", name, column, factor=factor)
                for row in table.index:
                    yield Damage("scale a cell", name, column, row=row, factor=factor)


def is_unseen(damage):
    """What is left is a valid and plausible file, and no control total covers the change."""
    if damage.kind.startswith("scale"):
        if damage.column == "duration_months":
            return damage.factor == -1
        if damage.column in ("coupon", "maturity_years"):
            return damage.factor == 0.01
        return damage.kind == "scale a cell" and damage.column == "maturity"
    return (damage.kind, damage.table, damage.column) in {
        ("drop a row", "curve", ""),
        ("drop a column", "assets", "currency"),
    }


def read(tables):
    texts = {f"{name}.csv": table.to_csv(index=False) for name, table in tables.items()}
    texts["usd.csv"] = "maturity,rate\n1,0.03\n40,0.035\n"
    return read_close(Copies({n: t.encode for n, t in (texts | {"close.toml": SETTINGS}).items()}))


def figures(results):
    return results.technical_provisions.best_estimate, results.scr.total, results.solvency_ratio


def outcome(damage, clean):
    try:
        close = read(CLEAN | {damage.table: damage.done_to(CLEAN[damage.table])})
    except InputError:
        return "reported"
    if any(input_findings(close)):
        return "reported"
    results = value_close(close).results
    if results.failed_controls:
        return "reported"
    # Sums may be formed in another order.
    return "harmless" if figures(results) == pytest.approx(figures(clean), rel=1e-12) else "silent"


@pytest.fixture(scope="module")
def clean():
    return value_close(read(CLEAN)).results


def test_the_clean_close_is_quiet(clean):
    assert outcome(Damage("swap two rows", "policies"), clean) == "harmless"


ALL = list(damages())


@pytest.mark.parametrize("kind", dict.fromkeys(damage.kind for damage in ALL))
@settings(max_examples=20)
@given(st.data())
def test_damage_is_harmless_or_reported(clean, kind, data):
    among = [damage for damage in ALL if damage.kind == kind and not is_unseen(damage)]
    assert outcome(data.draw(st.sampled_from(among)), clean) != "silent"


@pytest.mark.parametrize(
    "damage",
    [Damage("drop a row", "curve", row=1), Damage("drop a column", "assets", "currency")],
)
def test_the_property_can_fail(clean, damage):
    assert is_unseen(damage)
    assert outcome(damage, clean) == "silent"


def test_mortality_with_the_sexes_swapped_is_reported(clean):
    assert outcome(Damage("swap two headings", "mortality", "male", "female"), clean) == "reported"
