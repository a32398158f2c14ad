"""Writes the example company's close folder."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.faults import Fault, InputError
from ..inputs.files import CLOSE_FILE
from . import plan
from .annuity import annuity
from .capital import capital
from .dates import at_date
from .euro_fund import euro_fund
from .filing import for_filing
from .income_protection import income_protection
from .instruments import with_instruments
from .lapses import lapses
from .market import euro_curve
from .part import VALUATION_DATE, Content, Part
from .savings import unit_linked, universal_life
from .scenarios import scenarios
from .tariffs import mortality_table
from .term import term
from .traditional import joint_annuity, mortgage, whole_life
from .with_profit import with_profit

Writer = Callable[[int, np.random.Generator], Part]

DEFAULT_POLICIES = 12_000
DEFAULT_SEED = 1

_PORTFOLIOS = (term, annuity, universal_life, unit_linked, with_profit, income_protection)
# Each takes a sixth of the policies of term assurance, so the very smallest company has none.
_TRADITIONAL = (whole_life, mortgage, joint_annuity)
_OVERHEAD_PER_POLICY = 20
_SETTINGS = """\
# An example. Everything but the curve is synthetic. Paths are relative to this file, and
# rates are decimals.
company = "Example Life (synthetic data)"
valuation_date = {valuation_date}
currency = "EUR"

[curve]
file = "curve.csv"  # EIOPA's euro spot rates of 30 June 2026, without volatility adjustment
{extrapolation}
[overhead]
annual_cost = {overhead}
inflation = 0.02
run_off = "lives"
"""
_LIQUID_YEARS = 20
_EXTRAPOLATION = """\
extrapolation = "smith-wilson"
ufr = 0.033
volatility_adjustment = true
va = 0.0014
"""
_SENSITIVITIES = """
[[sensitivity]]  # standard_sensitivities = true, at the top, asks for the usual thirteen
name = "No VA"
va = 0.0

[[sensitivity]]
name = "Spreads +50 bp"
spreads = 0.005

[[sensitivity]]
name = "Equity -25%"
equity = -0.25
"""


def write_example(
    folder: str | Path,
    policies: int = DEFAULT_POLICIES,
    seed: int = DEFAULT_SEED,
    valuation_date: date = VALUATION_DATE,
) -> None:
    """Write a close folder with `policies` synthetic policies in all. No file is overwritten.

    `valuation_date` may be any quarter's end. The market data stay those of 30 June 2026.
    """
    content = at_date(example_files(policies, seed), valuation_date)
    write_files({Path(folder): for_filing(content, valuation_date)})


def example_files(policies: int, seed: int) -> Content:
    if policies < len(_PORTFOLIOS):
        raise InputError(Fault("policies", f"must be at least {len(_PORTFOLIOS)}"))
    if seed < 0:
        raise InputError(Fault("seed", "must not be negative"))
    tables, texts = _content(_PORTFOLIOS, policies, seed, whole=True)
    section, written = plan.plan(policies, np.random.default_rng([seed, 102]))
    return tables, texts | {CLOSE_FILE: texts[CLOSE_FILE] + section, plan.FILE: written}


def write_portfolios(path: Path, portfolios: Sequence[Writer], policies: int, seed: int) -> None:
    """The example company with only these portfolios, and without a solvency ratio."""
    write_files({path: _content(portfolios, policies, seed, whole=False)})


def _content(portfolios: Sequence[Writer], policies: int, seed: int, *, whole: bool) -> Content:
    settings = _SETTINGS.format(
        valuation_date=VALUATION_DATE,
        overhead=_OVERHEAD_PER_POLICY * policies,
        extrapolation=_EXTRAPOLATION if whole else "",
    )
    curve = euro_curve().head(_LIQUID_YEARS) if whole else euro_curve()
    tables = {"curve.csv": curve, "mortality.csv": mortality_table()}
    parts = [scenarios()]
    counts = [len(range(number, policies, len(portfolios))) for number in range(len(portfolios))]
    each = counts[0] // 6 if whole else 0
    counts[0] -= each * len(_TRADITIONAL)
    in_euro_fund = 2 * each  # they are taken from universal life
    if in_euro_fund:
        counts[portfolios.index(universal_life)] -= in_euro_fund
    for number, (portfolio, count) in enumerate(zip(portfolios, counts, strict=True)):
        parts.append(portfolio(count, np.random.default_rng([seed, number])))
    for number, portfolio in enumerate(_TRADITIONAL if each else ()):
        parts.append(portfolio(each, np.random.default_rng([seed, 0, number + 1])))
    parts += [lapses()] if whole else []
    funds = [euro_fund(in_euro_fund, np.random.default_rng([seed, 101]))] if in_euro_fund else []
    tables |= {name: table for part in parts + funds for name, table in part.tables.items()}
    if whole:
        parts.append(capital(tables, np.random.default_rng([seed, len(portfolios)])))
    parts += funds
    settings += "".join(part.settings for part in parts)
    if assets := [part.assets for part in parts if part.assets is not None]:
        settings += '\n[assets]\nfile = "assets.csv"\n'
        tables["assets.csv"] = pd.concat(assets, ignore_index=True)
        if whole:
            mixed = with_instruments(tables["assets.csv"], np.random.default_rng([seed, 100]))
            assert mixed.assets is not None
            settings += mixed.settings
            tables |= {**mixed.tables, "assets.csv": mixed.assets}
    settings += _SENSITIVITIES if whole else ""
    texts = {name: text for part in parts for name, text in part.texts.items()}
    return tables, texts | {CLOSE_FILE: settings}


def write_files(folders: Mapping[Path, Content]) -> None:
    for path, (tables, texts) in folders.items():
        if path.exists() and not path.is_dir():
            raise InputError(Fault(str(path), "is not a folder"))
        if taken := [path / name for name in (*texts, *tables) if (path / name).exists()]:
            raise InputError(
                *(Fault(str(file), "exists, and is not overwritten") for file in taken)
            )
    for path, (tables, texts) in folders.items():
        path.mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            table.to_csv(path / name, index=False, lineterminator="\n")
        for name, text in texts.items():
            (path / name).write_text(text, encoding="utf-8")
