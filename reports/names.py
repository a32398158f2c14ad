"""What the reports call each figure."""

_RISK_NAMES = {"lapse_mass": "Mass lapse", "interest": "Interest rate"}
SCR_NAMES = {
    "market": "Market",
    "default": "Default",
    "life": "Life",
    "health": "Health",
    "non_life": "Non-life",
    "diversification": "Diversification",
    "intangible": "Intangibles",
    "basic": "Basic SCR (BSCR)",
    "operational": "Operational",
    "lac_tp": "LAC TP (bonuses)",
    "lac_dt": "LAC DT (tax)",
    "add_on": "Add-on",
    "total": "SCR",
}
FACTOR_NAMES = {
    "traditional": "A (traditional)",
    "unit_linked": "B (unit-linked)",
    "negative_strain": "C (negative strain)",
    "positive_strain": "D (positive strain)",
}
LINE_NAMES = {
    "with_profit": "With-profit",
    "unit_linked": "Unit-linked",
    "other_life": "Other life",
    "health": "Health",
}


def in_words(key: str) -> str:
    return key[:1].upper() + key[1:].replace("_", " ")


def risk_name(key: str) -> str:
    """Return the name of a charge or a stress, from its key."""
    return _RISK_NAMES.get(key, in_words(key))
