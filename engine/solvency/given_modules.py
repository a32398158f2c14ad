"""The SCR and the MCR from modules that were computed elsewhere."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

from pydantic import create_model

from ..basis.life_risks import LifeRisk
from ..core.faults import SettingError
from ..core.schema import LARGEST_AMOUNT, Amount, Settings, Unit, setting
from ..rules.rules import RULE_SETS, Rules, RuleSet
from ..valuation.capital_settings import optional_amount
from .life import LAPSE_RISKS, aggregate_life
from .market import market_module
from .requirements import basic_scr, minimum_capital


def _adjustment(meaning: str) -> Any:
    return setting(meaning, Unit.AMOUNT, default=0.0, ge=-LARGEST_AMOUNT, le=0)


def _provision(meaning: str) -> Any:
    return setting(meaning, Unit.AMOUNT, default=0.0, ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)


class Modules(Settings):
    market: Amount = optional_amount("Gross")
    default: Amount = optional_amount("Gross")
    life: Amount = optional_amount("Gross")
    health: Amount = optional_amount("Gross")
    non_life: Amount = optional_amount("Gross")


def _charges(name: str, meanings: Mapping[str, str]) -> Any:
    fields: Any = {key: (Amount, optional_amount(meaning)) for key, meaning in meanings.items()}
    return create_model(name, __base__=Settings, **fields)


if TYPE_CHECKING:
    LifeCharges = Settings
    MarketCharges = Settings
else:
    LifeCharges = _charges("LifeCharges", {risk.charge: "Charge" for risk in LifeRisk})
    MarketCharges = _charges(
        "MarketCharges",
        {"interest_up": "Charge; the larger of the two binds", "interest_down": "Charge"}
        | {
            risk: "Charge"
            for name in RULE_SETS
            for risk in Rules(name).value("market", "correlation")
            if risk != "interest"
        },
    )


class McrVolumes(Settings):
    guaranteed: float = _provision("With-profit best estimate without the FDB, net")
    discretionary: float = _provision("The FDB, net")
    unit_linked: float = _provision("Best estimate, net")
    other: float = _provision("Best estimate, net")
    capital_at_risk: Amount = optional_amount("Net")
    linear_non_life: Amount = optional_amount("Added to the linear MCR")
    absolute_floor: Amount = optional_amount("In the unit of the other amounts")


class AggregateFile(Settings):
    valuation_date: date = setting("Picks the rule set")
    rules: RuleSet | None = setting("Another rule set", default=None)
    modules: Modules = setting("The modules' totals", default=Modules())
    life: LifeCharges | None = setting("Its charges, instead of modules.life", default=None)
    market: MarketCharges | None = setting("Its charges, instead of modules.market", default=None)
    intangible: Amount = optional_amount("The charge for intangible assets")
    operational: Amount = optional_amount("Operational risk")
    lac_tp: float = _adjustment("Loss absorption of technical provisions; negative")
    lac_dt: float = _adjustment("Of deferred tax; negative")
    add_on: Amount = optional_amount("Capital add-on")
    mcr: McrVolumes = setting("What the MCR rests on", default=McrVolumes())


def aggregated(given: AggregateFile, rules: Rules) -> dict[str, Any]:
    modules = given.modules.model_dump()
    detail: dict[str, dict[str, Any]] = {
        name: {"total": modules[name]} for name in ("life", "market")
    }
    if given.life:
        charges = {r: getattr(given.life, r.charge) for r in LifeRisk}
        unknown = {risk.value for risk in LAPSE_RISKS}
        detail["life"] = aggregate_life(charges, charges, rules)[0].model_dump(exclude=unknown)
    if market := given.market and given.market.model_dump():
        binding = "up" if market["interest_up"] > market["interest_down"] else "down"
        detail["market"] = market_module(market, binding, rules).model_dump()
    for name, module in detail.items():
        if getattr(given, name) and name in given.modules.model_fields_set:
            raise SettingError(f"modules.{name}", f"is given twice: here, and by the table {name}")
        modules[name] = module["total"]

    basic = basic_scr(modules, given.intangible, rules)
    if -given.lac_tp > basic:
        raise SettingError("lac_tp", f"absorbs more than the basic SCR, which is {basic:,.2f}")
    rest = given.model_dump(include={"operational", "lac_tp", "lac_dt", "add_on"})
    if (total := basic + sum(rest.values())) < 0:
        raise SettingError("lac_tp", "and lac_dt absorb more than the whole loss")
    volumes = given.mcr
    mcr = minimum_capital(
        volumes.model_dump(), volumes.linear_non_life, total, volumes.absolute_floor, rules
    )
    diversification = basic - given.intangible - sum(modules.values())
    scr = modules | detail | {"diversification": diversification, "intangible": given.intangible}
    return {
        "valuation_date": given.valuation_date.isoformat(),
        "rules": rules.name,
        "scr": scr | {"basic": basic, **rest, "total": total},
        "mcr": mcr.model_dump(),
    }
