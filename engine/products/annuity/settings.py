"""The settings of an annuity portfolio (Lundahl 2017, A.3)."""

from typing import Annotated, Literal, get_args

from pydantic import Discriminator, Tag

from ...basis.assumptions import LevelLoading, LevelShare, TakeUpIfSet
from ...basis.mortality import MortalitySpec
from ...basis.shift import Option
from ...core.schema import Amount, FilePath, Settings, Share, Unit, setting
from ..protocol import PortfolioSettings
from ..shared_settings import ContractBoundary, InvestmentExpenses, LevelCosts, PaidUpRight

AccountingCode = Literal["B01", "B02", "B03", "B04", "B15"]
ACCOUNTING_CODES: tuple[AccountingCode, ...] = get_args(AccountingCode)

_AmountOrNone = Annotated[
    Annotated[Amount, Tag("amount")] | Annotated[Literal["none"], Tag("word")],
    Discriminator(lambda value: "word" if isinstance(value, str) else "amount"),
]


class TechnicalBasis(Settings):
    delta: float = setting("Force of interest of the tariff", Unit.RATE, ge=-0.02, le=0.15)
    mortality: MortalitySpec = setting("Mortality of the tariff")
    survival: MortalitySpec | None = setting("The same where SAR_IND1 is −1", default=None)
    premium_charge: Share = setting("Share of a premium that buys nothing", Unit.RATE, default=0.0)
    safe_mortality: MortalitySpec | None = setting(
        "Mortality of the prudent provision", default=None
    )
    safe_survival: MortalitySpec | None = setting("The same where SAR_IND1 is −1", default=None)


class PayoutTerm(Settings):
    take_up: Share = setting("Share who change a fixed term at retirement", Unit.RATE)
    change_years: int = setting("Their change of term, in years", Unit.YEARS, ge=-40, le=40)
    life_long_take_up: Share = setting("Share who end a life-long annuity early", Unit.RATE)
    life_long_years: int = setting("Their new term", Unit.YEARS, ge=1, le=40)


class PayoutStart(Settings):
    take_up: Share = setting("Share who move their retirement", Unit.RATE)
    years: int = setting("By how long; negative for earlier", Unit.YEARS, ge=-20, le=20)


class Prudent(Settings):
    curve: FilePath = setting("Table of zero-coupon rates for the prudent provision")
    safe_mortality: bool = setting("Use the technical basis's safe mortality, not the realistic")


class AccountingProduct(Settings):
    expense_loading: LevelLoading = setting("Yearly expenses on the provision", Unit.RATE)
    tax_loading: LevelLoading = setting("Yearly tax on the provision", Unit.RATE)
    claim_factor: float = setting("Loading v on claims", Unit.NUMBER, default=1.0, ge=1, le=1.25)
    premium_factor: float = setting(
        "Loading i on premiums", Unit.NUMBER, default=1.0, ge=0.75, le=1
    )
    mortality: MortalitySpec | None = setting(
        "Realistic mortality, if not the portfolio's", default=None
    )
    transfer: LevelShare = setting("Yearly rate of transfer", Unit.RATE, default=0.0)
    surrender: LevelShare = setting("Yearly rate of surrender", Unit.RATE, default=0.0)
    paid_up: LevelShare = setting("Yearly rate of becoming paid-up", Unit.RATE, default=0.0)
    payout_term: PayoutTerm | None = setting("The option to change the term", default=None)
    payout_start: PayoutStart | None = setting("The option to move retirement", default=None)
    prudent: Prudent | None = setting("Basis of a second, prudent provision", default=None)


class AnnuitySettings(PaidUpRight, InvestmentExpenses, ContractBoundary, PortfolioSettings):
    mortality: MortalitySpec = setting("Realistic mortality of the insured")
    mortality_factor: float = setting(
        "Realistic deaths over the tables'", Unit.RATE, default=1.0, gt=0, le=10
    )
    discretionary_benefits: _AmountOrNone | None = setting(
        'Future discretionary benefits from another model, or "none"', Unit.AMOUNT, default=None
    )
    expenses: LevelCosts | None = setting("Costs per policy, beside the loadings", default=None)
    lapse: TakeUpIfSet = setting(
        "Yearly rate of surrender by policy year, in place of every accounting product's",
        Unit.RATE,
        default=None,
    )
    transfer_fee: Share = setting("Share of the reserve kept on transfer", Unit.RATE, default=0.0)
    surrender_fee: Share = setting("Share of the reserve kept on surrender", Unit.RATE, default=0.0)
    leave_in_payout: bool = setting("Transfer and surrender go on in payout", default=False)
    basis: dict[str, TechnicalBasis] = setting("One table for each TECH_BASIS", min_length=1)
    accounting: dict[AccountingCode, AccountingProduct] = setting(
        "One table for each accounting product in the file", min_length=1
    )

    def surrender_rates(self, code: AccountingCode) -> list[float]:
        """Return them by policy year, from the settings of a class. The last one goes on."""
        assert not isinstance(self.lapse, str)
        product = self.accounting.get(code)
        return self.lapse or [product.surrender if product else 0.0]

    def has_take_up(self, product: AccountingProduct, option: Option) -> bool:
        if option is Option.SURRENDER and self.lapse is not None:
            return isinstance(self.lapse, str) or any(self.lapse)
        return bool(getattr(product, option.value))
