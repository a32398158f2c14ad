"""Curves, quotes and sets for the tests of scenarios."""

import re
from functools import cache

import numpy as np

from lidstone.engine.example.market import euro_curve
from lidstone.engine.inputs.eiopa import read_eiopa
from lidstone.engine.inputs.files import Files
from lidstone.engine.inputs.swaptions import read_swaptions
from lidstone.engine.market.curves.bootstrap import bootstrap
from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.market.scenarios.calibration import calibrate
from lidstone.engine.market.scenarios.esg import Esg
from lidstone.engine.market.scenarios.generator import ScenarioGenerator
from lidstone.engine.market.scenarios.paths import ScenarioRequirements
from lidstone.engine.market.scenarios.settings import VARIANTS, ScenarioSettings

EURO_2026 = Curve(euro_curve()["maturity"].to_numpy(float), euro_curve()["rate"].to_numpy())
ORE_FILES = {"ore_market_20160205_eur.txt": "6M", "ore_marketdata_20250210_eur.csv": "3M"}

CIR = {"mean_reversion": 0.05, "long_run_mean": 0.04, "volatility": 0.04, "start": 0.03}
MODELS = {
    "hull_white": {
        "model": "hull_white",
        "hull_white": {"mean_reversion": 0.03, "volatility": 0.008},
    },
    "cir": {"model": "cir", "cir": {"parameters": CIR}},
    **{v: {"model": "lmm", "variant": v, "lmm": {"volatility": 0.007}} for v in VARIANTS},
}


@cache
def euro_2020(shared):
    file = Files(shared / "data/eiopa").read("EIOPA_RFR_20201231_Term_Structures.xlsx")
    return read_eiopa(file, "Euro", with_va=False).curve


def ore_market(shared, name):
    """The day's own swap curve, and its quotes of 1 to 20 years."""
    file = Files(shared / "data/rates").read(name)
    swaps = re.findall(
        rf"IR_SWAP/RATE/EUR/2D/{ORE_FILES[name]}/(\d+)Y[ ,](\S+)", file.data.decode()
    )
    maturities, rates = np.array(sorted((int(years), float(rate)) for years, rate in swaps)).T
    quotes = read_swaptions(file, "EUR", 50)
    return bootstrap(maturities, rates), quotes.take((quotes.expiry <= 20) & (quotes.tenor <= 20))


def generator(settings, curve=EURO_2026, years=30, terms=20, quotes=None, threads=None, **more):
    checked = ScenarioSettings.model_validate({"count": 1000, **settings, **more})
    market = Esg(checked, ScenarioRequirements(years, terms), quotes)
    return ScenarioGenerator(market, calibrate(market, curve), curve, threads)


def generate(settings, curve=EURO_2026, **more):
    return generator(settings, curve, **more).scenarios(curve)
