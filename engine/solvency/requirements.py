"""From the modules to the SCR and the MCR (Art. 87, 203 to 207, 248 and 251)."""

from collections.abc import Mapping

from ..core.controls import Record
from ..rules.rules import Rules, correlated
from ..valuation.capital_settings import Volumes


class Operational(Record):
    """The charge is the larger of those on premiums and provisions, up to `cap`, plus that on
    unit-linked expenses. `volumes` has what they are charged on."""

    on_premiums: float
    on_provisions: float
    cap: float
    on_unit_linked: float
    total: float
    volumes: dict[str, float] = {}  # noqa: RUF012  (pydantic copies defaults)


class Mcr(Record):
    """`volumes` are net of reinsurance, and floored at 0."""

    linear: float | None = None
    total: float | None = None
    volumes: dict[str, float] = {}  # noqa: RUF012  (pydantic copies defaults)
    factors: dict[str, float] = {}  # noqa: RUF012
    linear_life: float | None = None
    linear_non_life: float | None = None
    floor: float | None = None
    cap: float | None = None
    combined: float | None = None
    absolute_floor: float | None = None


def basic_scr(modules: Mapping[str, float], intangible: float, rules: Rules) -> float:
    """Return the BSCR. A module that is not given is 0."""
    correlation = rules.value("scr", "correlation")
    return correlated({**dict.fromkeys(correlation, 0.0), **modules}, correlation) + intangible


def operational(volumes: Volumes, provisions: float, basic: float, rules: Rules) -> Operational:
    """`provisions` is the best estimate of all but unit-linked business, before reinsurance."""
    factors = rules.value("scr", "operational")
    now = volumes.premiums - volumes.unit_linked_premiums
    before = volumes.previous_premiums - volumes.previous_unit_linked_premiums
    on_premiums = factors["premiums"] * (now + max(now - factors["growth"] * before, 0))
    on_provisions, cap = factors["provisions"] * max(provisions, 0), factors["cap"] * basic
    on_unit_linked = factors["unit_linked"] * volumes.unit_linked_expenses
    return Operational(
        on_premiums=on_premiums,
        on_provisions=on_provisions,
        cap=cap,
        on_unit_linked=on_unit_linked,
        total=min(cap, max(on_premiums, on_provisions)) + on_unit_linked,
        volumes={**dict(volumes), "provisions": provisions},
    )


def provisions_adjustment(basic: float, net_basic: float, discretionary: float) -> float:
    """Return the LAC TP, a negative amount, from the BSCR, the net BSCR and the FDB."""
    return 0.0 - max(min(basic - net_basic, discretionary), 0)


def minimum_capital(
    volumes: Mapping[str, float], non_life: float, scr: float, absolute_floor: float, rules: Rules
) -> Mcr:
    """Return the MCR, with the linear MCR and the corridor that the SCR sets."""
    factors = rules.value("mcr", "linear")
    floored = {name: max(volumes[name], 0.0) for name in factors}
    life = sum(factor * floored[name] for name, factor in factors.items())
    floor, cap = (share * scr for share in rules.value("mcr", "corridor"))
    combined = min(max(life + non_life, floor), cap)
    return Mcr(
        linear=life + non_life,
        total=max(combined, absolute_floor),
        volumes=floored,
        factors=factors,
        linear_life=life,
        linear_non_life=non_life,
        floor=floor,
        cap=cap,
        combined=combined,
        absolute_floor=absolute_floor,
    )
