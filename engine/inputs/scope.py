"""What users may ask for but Lidstone does not do. It is refused by name."""

_AS_EXTERNAL = "; enter it as an external asset, with its stressed values"
_BUT_THE_DEDUCTION = ", but for capital.transitional_deduction"
_OUT_OF_SCOPE = {
    "matching": ("the matching adjustment", ""),
    "transitional": ("a transitional measure", _BUT_THE_DEDUCTION),
    "ring_fenc": ("ring-fencing", ""),
    "internal_model": ("an internal model", ""),
    "undertaking_specific": ("an undertaking-specific parameter", ""),
    "credit_derivative": ("a credit derivative", _AS_EXTERNAL),
    "convertible": ("a convertible bond", _AS_EXTERNAL),
    "structured": ("a structured note", _AS_EXTERNAL),
}


def not_covered(word: str) -> str | None:
    for start, (what, advice) in _OUT_OF_SCOPE.items():
        if word.casefold().startswith(start):
            return f"{what} is not covered by Lidstone{advice}"
    return None
