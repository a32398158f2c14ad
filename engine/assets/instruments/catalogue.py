"""Which instrument prices which class. A class that is not here has no model of its own."""

from ..positions import DEBTS, AssetClass
from .debt import DEBT
from .equity_option import EQUITY_OPTION
from .fx_forward import FX_FORWARD
from .protocol import Instrument
from .swap import SWAP
from .swaption import SWAPTION

INSTRUMENTS: dict[Instrument, tuple[AssetClass, ...]] = {
    DEBT: (*DEBTS, AssetClass.EXTERNAL),
    SWAP: (AssetClass.SWAP,),
    FX_FORWARD: (AssetClass.FX_FORWARD,),
    EQUITY_OPTION: (AssetClass.EQUITY_OPTION,),
    SWAPTION: (AssetClass.SWAPTION,),
}
