"""Reads what the plan of an ORSA names, and refuses a plan that makes no sense."""

from collections.abc import Iterator

from ..core.faults import Fault, InputError, suggest
from ..products.shared_settings import ContractBoundary
from ..valuation.orsa_settings import AdversePath, OrsaSettings
from ..valuation.portfolio import Portfolio
from .files import CLOSE_FILE, Borrowed, Files
from .loaded_close import LoadedClose
from .portfolio import read_portfolio
from .reading import Reading
from .what_ifs import WithSettings, after_move

_OF_THE_FILE = ("control_totals", "method", "sample", "cluster")


def cohorts_of(close: LoadedClose, files: Files) -> list[Portfolio]:
    """Return each year's file of new policies, read with the settings of the portfolio it joins."""
    lent = Borrowed(files)
    lent.layouts = close.settings.table or {}
    reading, found = Reading(lent, close.document), []
    for business in close.settings.orsa.new_business if close.settings.orsa else ():
        own = close.document["portfolio"][business.portfolio]
        section = {key: each for key, each in own.items() if key not in _OF_THE_FILE}
        section["policies"] = business.policies
        found.append(read_portfolio(reading, business.portfolio, section))
    reading.log.raise_if_any()
    return [each for each in found if each]


def check_plan(close: LoadedClose, files: Files, with_settings: WithSettings) -> None:
    """Raise an InputError with every fault of the section [orsa], and of the files it names."""
    if plan := close.settings.orsa:
        if faults := list(_faults(close, plan, files, with_settings)):
            raise InputError(*faults)
        cohorts_of(close, files)


def _faults(
    close: LoadedClose, plan: OrsaSettings, files: Files, with_settings: WithSettings
) -> Iterator[Fault]:
    yield from (faults := list(_plan_faults(close, plan)))
    names = [" ".join(each.name.casefold().split()) for each in plan.path]
    for number, path in enumerate(plan.path, start=1):
        key = f"orsa.path[{number}]"
        if names[number - 1] in names[: number - 1]:
            yield Fault(CLOSE_FILE, f"'{path.name}' is used twice", key=f"{key}.name")
        for cause in () if faults else _path_faults(close, path, files, with_settings):
            yield Fault(CLOSE_FILE, cause, key=key)


def _plan_faults(close: LoadedClose, plan: OrsaSettings) -> Iterator[Fault]:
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


def _path_faults(
    close: LoadedClose, path: AdversePath, files: Files, with_settings: WithSettings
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
        changed = with_settings(close, path.set)
        assert changed.settings.orsa is not None
        if faults := list(_plan_faults(changed, changed.settings.orsa)):
            raise InputError(*faults)
        if any(each.lstrip().startswith(("portfolio", "orsa.new_business")) for each in path.set):
            cohorts_of(changed, files)
        after_move(changed, path)
    except InputError as error:
        yield from (f"in '{path.name}', {each}" for each in error.faults[:10])
