"""The terms of a position that are one of a few choices."""

from enum import IntEnum


class RateType(IntEnum):
    FIXED = 0
    FLOATING = 1
    INFLATION = 2


class Redemption(IntEnum):
    """LINEAR repays equal parts with each coupon. ANNUITY keeps the whole payment level."""

    BULLET = 0
    LINEAR = 1
    ANNUITY = 2
    PERPETUAL = 3


class PricedTo(IntEnum):
    MATURITY = 0
    CALL = 1


class Side(IntEnum):
    """A swap receives or pays the fixed rate. A forward or an option is bought or sold."""

    RECEIVE = 0
    PAY = 1
    BUY = 2
    SELL = 3


class OptionType(IntEnum):
    CALL = 0
    PUT = 1
    PAYER = 2
    RECEIVER = 3


class SecuritisationType(IntEnum):
    """STS means simple, transparent and standardised."""

    SENIOR_STS = 0
    NON_SENIOR_STS = 1
    SENIOR = 2
    NON_SENIOR = 3
    RESECURITISATION = 4


class Hedge(IntEnum):
    """What the user says of a derivative and the conditions of Art. 209 and 210."""

    QUALIFYING = 0
    ROLLED = 1
    NOT_QUALIFYING = 2


class Margining(IntEnum):
    """The four cases of Art. 192(3) to (3c)."""

    NONE = 0
    BILATERAL = 1
    CLEARED = 2
    CLEARED_OMNIBUS = 3
