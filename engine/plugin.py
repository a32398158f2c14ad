"""The public names for a product from another package. docs/own-products.md builds one."""

from lidstone.engine.assumptions.mortality import MortalitySpec
from lidstone.engine.assumptions.stress import Option, Stress
from lidstone.engine.products.lives import COUNT, SEX
from lidstone.engine.products.policies import Policies
from lidstone.engine.products.protocol import LineOfBusiness, PortfolioSettings
from lidstone.engine.products.yearly import Paths, Year, YearlyProduct, death_rates
from lidstone.engine.schema import Column, Kind, Unit, amount_column, setting

__all__ = [
    "COUNT",
    "SEX",
    "Column",
    "Kind",
    "LineOfBusiness",
    "MortalitySpec",
    "Option",
    "Paths",
    "Policies",
    "PortfolioSettings",
    "Stress",
    "Unit",
    "Year",
    "YearlyProduct",
    "amount_column",
    "death_rates",
    "setting",
]
