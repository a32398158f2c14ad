"""Reads what the plan of an ORSA names, and refuses a plan that makes no sense."""

import json
from collections.abc import Iterator

from ..core.faults import Fault, InputError, suggest
from ..products.shared_settings import ContractBoundary
from ..valuation.orsa_settings import AdversePath, NewBusiness, OrsaSettings
from ..valuation.portfolio import Portfolio
from .files import CLOSE_FILE
from .loaded_close import LoadedClose
from .what_ifs import WithSettings, after_move


def cohort_of(close: LoadedClose, business: NewBusiness, with_settings: WithSettings) -> Portfolio:
    """Return a year's new policies as a portfolio, read with the settings of the one they join."""
    name = business.portfolio
    settings = [f"portfolio.{name}.policies={json.dumps(business.policies)}"]
    section = close.document["portfolio"][name]
    settings += [f"portfolio.{name}.control_totals={{}}"] if "control_totals" in section else []
    settings += [f"portfolio.{name}.method=exact"] if "method" in section else []
    return with_settings(close, settings).portfolios_read[name]


def check_plan(close: LoadedClose, with_settings: WithSettings) -> None:
    """Raise an InputError with every fault of the section [orsa]."""
    if plan := close.settings.orsa:
        if faults := list(_faults(close, plan, with_settings)):
            raise InputError(*faults)
        for business in plan.new_business:
            cohort_of(close, business, with_settings)


def _faults(close: LoadedClose, plan: OrsaSettings, with_settings: WithSettings) -> Iterator[Fault]:
    def fault(key: str, cause: str) -> Fault:
        return Fault(CLOSE_FILE, cause, key=f"orsa.{key}")

    bought = plan.reinvestment
    if bought.corporate_bonds + bought.equity + bought.property > 1 + 1e-9:
        yield fault("reinvestment", "has shares that add up to more than 1")
    for number, business in enumerate(plan.new_business, start=1):
        key, known = f"new_business[{number}].portfolio", close.portfolios_read
        if (portfolio := known.get(business.portfolio)) is None:
            yield fault(key, f"no such portfolio; {suggest(business.portfolio, known)}")
            continue
        own = portfolio.product.settings
        is_bounded = isinstance(own, ContractBoundary) and own.contract_boundary != "maturity"
        if is_bounded and not plan.renewals:
            yield fault(key, "has a contract boundary, so new business needs orsa.renewals = true")
    names = [" ".join(each.name.casefold().split()) for each in plan.path]
    for number, path in enumerate(plan.path, start=1):
        if names[number - 1] in names[: number - 1]:
            yield fault(f"path[{number}].name", f"'{path.name}' is used twice")
        for cause in _path_faults(close, path, with_settings):
            yield fault(f"path[{number}]", cause)


def _path_faults(
    close: LoadedClose, path: AdversePath, with_settings: WithSettings
) -> Iterator[str]:
    if not (path.set or path.model_fields_set - {"name", "set", "year"}):
        yield "changes nothing; give it a move, such as equity = -0.25, or a set"
    for key in (each.partition("=")[0].strip() for each in path.set):
        parts = key.split(".")
        of_basis = (
            parts[0] == "portfolio" and len(parts) > 2 and parts[2] not in ("policies", "product")
        )
        if not (of_basis or (parts[0] == "orsa" and parts[1:2] not in ([], ["path"], ["years"]))):
            yield f"can set only a portfolio's assumptions and the plan, and not {key}"
            return
    try:
        after_move(with_settings(close, path.set), path)
    except InputError as error:
        yield from (f"in '{path.name}', {each}" for each in error.faults[:10])
