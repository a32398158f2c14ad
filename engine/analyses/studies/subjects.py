"""Which portfolios a study of samples or clusters is about, and with which settings."""

from dataclasses import replace

from ...compression.frame import Frame
from ...compression.settings_checks import objections
from ...core.faults import Fault, InputError
from ...inputs.files import CLOSE_FILE
from ...valuation.close import Close


def studied(close: Close, method: str, name: str | None) -> list[str]:
    """The portfolio named; or else those with this method; or else the only one."""
    if name is not None:
        close.portfolio(name)
        return [name]
    names = [n for n, each in close.portfolios.items() if each.product.settings.method == method]
    if not names and len(close.portfolios) > 1:
        known = ", ".join(close.portfolios)
        cause = f'no portfolio has method = "{method}", so name the one to study: {known}'
        raise InputError(Fault(CLOSE_FILE, cause))
    return names or list(close.portfolios)


def with_method(close: Close, name: str, method: str, **settings: object) -> Close:
    """With another method for one portfolio, and these of that method's settings replaced."""
    portfolio = close.portfolios[name]
    product, update = portfolio.product, dict[str, object](method=method)
    if settings:
        update[method] = getattr(product.settings, method).model_copy(update=settings)
    product = product.with_settings(product.settings.model_copy(update=update))
    if found := list(objections(Frame(product, portfolio.population))):
        prefix = f"portfolio.{name}."
        raise InputError(*(Fault(CLOSE_FILE, cause, key=prefix + key) for key, cause in found))
    return close.with_portfolio(replace(portfolio, product=product))
