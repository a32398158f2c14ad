"""The identifiers of companies and securities, and the text that a filing can carry."""

import re

NO_LEI = "none"
LONGEST_TEXT = 4_000
# XML cannot hold most of these, and no name has a use for the others. Tabs and line ends pass.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def lei_fault(code: str) -> str:
    """Return why this is no LEI (ISO 17442), or "" if it is one."""
    from stdnum.iso7064 import mod_97_10  # here, so that a close without a filing never loads it

    if not re.fullmatch(r"[A-Z0-9]{18}[0-9]{2}", code):
        return "is no LEI, which has 18 letters or digits and then two check digits"
    return "" if mod_97_10.is_valid(code) else "is no LEI: its check digits are wrong"


def isin_fault(code: str) -> str:
    """Return why this is no ISIN (ISO 6166), or "" if it is one."""
    from stdnum import isin

    if not re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", code):
        return "is no ISIN, which has two letters, nine letters or digits, and a check digit"
    is_right = isin.calc_check_digit(code[:-1]) == code[-1]
    return "" if is_right else "is no ISIN: its check digit is wrong"


def text_fault(text: str) -> str:
    """Return why a filing cannot carry this text, or "" if it can."""
    if found := _CONTROL.search(text):
        return f"has the control character U+{ord(found[0]):04X}, which a filing cannot carry"
    return f"has over {LONGEST_TEXT:,} characters" if len(text) > LONGEST_TEXT else ""


def tidy(text: str) -> str:
    """Return the text with single spaces, as EIOPA's rules want it."""
    return " ".join(text.split())


def entity_code(lei: str) -> str:
    """Return an LEI, or the word for none, as the templates write it. "" stays empty."""
    return "None" if lei.lower() == NO_LEI else lei and f"LEI/{lei}"
