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
    "basic": "Basic SCR",
    "operational": "Operational",
    "lac_tp": "Absorbed by FDB",
    "lac_dt": "Absorbed by tax",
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
    """Of a charge or a stress."""
    return _RISK_NAMES.get(key, in_words(key))
