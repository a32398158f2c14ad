"""A contract's rates and payments in words."""

from .results import Benefit
from .settings import Edges, Payment, Rate, Transition
from .terms import stated_amount


def rate_in_words(rate: Rate) -> str:
    if rate.table:
        words = rate.table[0] if len(rate.table) == 1 else f"mean of {', '.join(rate.table)}"
    else:
        parts = ((rate.a, f"{rate.a:g}"), (rate.b, f"{rate.b:g}·exp({rate.c:g}·age)"))
        words = " + ".join(text for figure, text in parts if figure) or "0"
    return words if rate.scale == 1 else f"{rate.scale:g} × ({words})"


def duration_in_words(transition: Transition) -> str:
    """Return the factors by duration, as words that follow those of the rate."""
    return "".join(f"; × {s.factor:g} to month {s.to_months}" for s in transition.by_duration)


def band_in_words(transition: Transition) -> str:
    band = transition.band
    if isinstance(band, Edges):
        return f"{rate_in_words(band.lower)} to {rate_in_words(band.upper)}"
    return "none" if band[0] == band[1] else f"× {band[0]:g} to {band[1]:g}"


def benefit(item: Payment | Transition, premium: float) -> Benefit:
    if isinstance(item, Payment):
        occasion = f"While {item.state}"
        often = "once" if item.per_year == 1 else f"{item.per_year} times"
        special = {"continuous": "a year, continuously", "at_end": "once, at the end"}
        terms = [special.get(item.timing, f"{often} a year, in {item.timing}")]
        if isinstance(item.amount, str):
            terms.append("by equivalence")
        if item.waiting_months:
            terms.append(f"after a wait of {item.waiting_months} months")
    else:
        occasion = f"From {item.label}"
        when = {"year_end": "at the year's end", "contract_end": "at the contract's end"}
        terms = [when.get(item.paid, "at once")]
    limits = (
        (item.from_age, f"from age {item.from_age}"),
        (item.to_age, f"to age {item.to_age}"),
        (item.deferred_years, f"from year {item.deferred_years + 1}"),
    )
    terms += [text for given, text in limits if given]
    return Benefit(occasion=occasion, amount=stated_amount(item, premium), terms=", ".join(terms))
