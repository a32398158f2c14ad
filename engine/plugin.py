"""The public names for a product from another package. docs/own-products.md builds one."""

from .basis.assumptions import Amounts, Shares
from .basis.mortality import MortalitySpec
from .basis.shift import BasisShift as Stress
from .basis.shift import Option
from .core.schema import Column, Kind, Unit, amount_column, setting
from .products.lives import COUNT, SEX
from .products.monthly.product import MonthlyProduct, MonthlySettings
from .products.policies import Policies
from .products.protocol import LineOfBusiness, PortfolioSettings
from .products.yearly import Paths, Year, YearlyProduct, death_rates

__all__ = [
    "COUNT",
    "SEX",
    "Amounts",
    "Column",
    "Kind",
    "LineOfBusiness",
    "MonthlyProduct",
    "MonthlySettings",
    "MortalitySpec",
    "Option",
    "Paths",
    "Policies",
    "PortfolioSettings",
    "Shares",
    "Stress",
    "Unit",
    "Year",
    "YearlyProduct",
    "amount_column",
    "death_rates",
    "setting",
]
