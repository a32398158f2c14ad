"""The third stage: the modules, the basic SCR (BSCR) gross and net, and operational risk."""

from dataclasses import dataclass

from ..products.protocol import LineOfBusiness
from ..rules.rules import correlated_pair
from ..valuation.stress import DefaultRisk
from .company import Company
from .counterparties import default_risk
from .default import DefaultModule
from .life import LifeModule
from .market import MarketModule, aggregate_market
from .requirements import Operational, basic_scr, operational, provisions_adjustment
from .underwriting import Underwriting


@dataclass(frozen=True, eq=False)
class RiskModules:
    """Either all gross, or all net of the response of future discretionary benefits."""

    market: MarketModule
    default: float
    life: LifeModule
    health: float
    diversification: float
    basic: float


@dataclass(frozen=True, eq=False)
class Bscr:
    """`lac_tp`, the loss-absorbing capacity of technical provisions, is 0 or negative."""

    gross: RiskModules
    net: RiskModules
    default: DefaultModule
    intangible: float
    operational: Operational
    lac_tp: float

    @property
    def loss_before_tax(self) -> float:
        return self.gross.basic + self.operational.total + self.lac_tp


def bscr_of(company: Company) -> Bscr:
    given, rules, provisions = company.settings, company.close.rules, company.provisions
    intangible = rules.value("scr", "intangible") * given.other.intangibles

    def modules(market: MarketModule, default: float, own: Underwriting) -> RiskModules:
        totals = {"default": default, "non_life": given.supplied.non_life, **own.totals}
        totals["health"] += given.supplied.health
        totals["market"] = market.total or 0.0
        basic = basic_scr(totals, intangible, rules)
        diversification = basic - intangible - sum(totals.values())
        return RiskModules(market, default, own.life, totals["health"], diversification, basic)

    market, net_market = aggregate_market(*company.market_losses(), rules)
    default = default_risk(company)
    gross = modules(market, default.total, company.losses.gross)
    net_type_1, net_type_2 = (
        max(charge + company.losses.after_default[risk], 0.0)
        for risk, charge in zip(DefaultRisk, (default.type_1, default.type_2), strict=True)
    )
    net_default = correlated_pair(net_type_1, net_type_2, rules.value("default", "correlation"))
    net = modules(net_market, net_default, company.losses.net)
    return Bscr(
        gross,
        net,
        default.model_copy(update={"net_type_1": net_type_1, "net_type_2": net_type_2}),
        intangible,
        operational_risk(company, gross.basic),
        provisions_adjustment(gross.basic, net.basic, provisions.discretionary),
    )


def operational_risk(company: Company, bscr: float) -> Operational:
    given, provisions = company.settings, company.provisions
    linked = sum(
        each.best_estimate
        for each in provisions.portfolios.values()
        if each.line_of_business == LineOfBusiness.UNIT_LINKED.value
    )
    unlinked = provisions.best_estimate - linked + given.supplied.health_provisions
    return operational(given.operational, unlinked, bscr, company.close.rules)
