"""S.26.02 and S.26.06: counterparty default risk and operational risk."""

from collections.abc import Iterator

from ...assets.credit import single_name
from ...solvency.default import DefaultModule, Exposure
from ...solvency.records import Solvency
from ..results import Results, Template
from .table import Row, table

NAME_ROWS = tuple(f"R{number:04}" for number in range(110, 201, 10))
"""The rows of the ten largest single names. Each has the name as its label."""

_COLUMNS = {
    "C0050": "Loss given default",
    "C0060": "Probability of default",
    "C0070": "Net",
    "C0080": "Gross",
}


def default_risk(results: Results, solvency: Solvency) -> Template:
    module = solvency.default
    others = module.receivables + module.other_receivables + module.mortgages
    rows: list[Row] = [("R0100", "Exposures of type 1", None, None, None, module.type_1)]
    for code, (loss, name, probability) in zip(NAME_ROWS, _single_names(module), strict=False):
        rows.append((code, name, loss, probability, None, None))
    rows += [
        ("R0300", "Exposures of type 2", None, None, None, module.type_2),
        ("R0310", "Of which overdue from intermediaries", module.overdue, None, None, None),
    ]
    if module.defaulted_loans:
        rows.append(
            ("R0315", "Of which loans in default", module.defaulted_loans, None, None, None)
        )
    diversification = module.total - module.type_1 - module.type_2
    rows += [
        ("R0320", "Of which all others", others, None, None, None),
        ("R0330", "Diversification", None, None, None, diversification),
        ("R0400", "Default module", None, None, results.scr.net.default, module.total),
    ]
    return table("S.26.02.01.01", "Counterparty default risk", _COLUMNS, rows)


def _single_names(module: DefaultModule) -> list[tuple[float, str, float]]:
    """Return each name's loss given default, name and mean probability, the largest first."""
    names: dict[str, list[Exposure]] = {}
    for each in module.exposures:
        if each.loss_given_default > 0:
            names.setdefault(single_name(each.name), []).append(each)
    found = []
    for own in names.values():
        loss = sum(each.loss_given_default for each in own)
        expected = sum(each.loss_given_default * each.probability for each in own)
        found.append((loss, own[0].name, expected / loss))
    return sorted(found, reverse=True)


def operational_risk(solvency: Solvency) -> Iterator[Template]:
    risk = solvency.operational
    given, larger = risk.volumes, max(risk.on_premiums, risk.on_provisions)
    linked, linked_before = given["unit_linked_premiums"], given["previous_unit_linked_premiums"]
    rows: list[Row] = [
        ("R0100", "Best estimate, not unit-linked", given["provisions"]),
        ("R0110", "Best estimate, unit-linked", solvency.lines["unit_linked"].best_estimate),
        ("R0130", "Charge on provisions", risk.on_provisions),
        ("R0200", "Premiums, not unit-linked", given["premiums"] - linked),
        ("R0210", "Premiums, unit-linked", linked),
        ("R0230", "A year before, not unit-linked", given["previous_premiums"] - linked_before),
        ("R0240", "A year before, unit-linked", linked_before),
        ("R0260", "Charge on premiums", risk.on_premiums),
        ("R0300", "The larger charge", larger),
        ("R0310", "Cap", risk.cap),
        ("R0320", "Within the cap", min(larger, risk.cap)),
        ("R0330", "Unit-linked expenses", given["unit_linked_expenses"]),
        ("R0340", "Operational risk", risk.total),
    ]
    yield table("S.26.06.01.01", "Operational risk", {"C0020": "Amount"}, rows)
