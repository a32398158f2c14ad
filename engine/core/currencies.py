"""The currency codes of ISO 4217."""

from functools import cache
from typing import Annotated

from babel.numbers import list_currencies
from pydantic import AfterValidator

NOT_A_CURRENCY = "is no currency code of ISO 4217"


@cache
def currency_codes() -> frozenset[str]:
    """Returns the codes in use and the withdrawn ones, which a past quarter may need."""
    return frozenset(list_currencies()) - {"XXX", "XTS"}  # "no currency", and "for tests"


def _checked(code: str) -> str:
    if code not in currency_codes():
        raise ValueError("should be a currency code of ISO 4217, such as EUR")
    return code


Currency = Annotated[str, AfterValidator(_checked)]
