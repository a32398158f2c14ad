"""The few figures by which a close is known: in the terminal, in Prefect and on the site."""

from ..engine.results.results import Results
from .estimates import marked
from .figures import Figure, amount, percent


def headline(results: Results) -> list[tuple[str, Figure]]:
    results = marked(results)
    best_estimate = ("Best estimate", amount(results.technical_provisions.best_estimate))
    if not results.solvency:
        return [best_estimate, ("Life underwriting risk", amount(results.scr.life.total))]
    return [
        best_estimate,
        ("Risk margin", amount(results.technical_provisions.risk_margin)),
        ("Eligible own funds", amount(results.own_funds.eligible_for_scr)),
        ("SCR", amount(results.scr.total)),
        ("MCR", amount(results.mcr.total)),
        ("Solvency ratio", percent(results.solvency_ratio, 1)),
    ]
