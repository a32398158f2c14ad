"""`lidstone reserve`."""

from pathlib import Path

from ....engine.core.faults import Fault, InputError
from ....engine.inputs.close_folder import load_curve
from ....engine.inputs.contract_file import read_contract
from ....engine.inputs.files import Files
from ....engine.market.curves.curve import Curve
from ....engine.products.multi_state.contracts.reserves import reserves_of
from ....engine.rules.rules import Rules
from ....reports.chapters.reserves import method_tables, scenario_table
from .. import terminal

_RULES = Rules("2016")  # the biometric stresses are the same under both sets


def show(file: Path, close: Path | None, *, as_json: bool) -> None:
    contract = read_contract(Files(file.parent), file.name)
    given = contract.settings
    if close:
        curve, rules = load_curve(close)
    elif given.interest is not None:
        curve, rules = Curve.flat(given.interest), _RULES
    else:
        cause = "is missing; give a flat rate, or take a close's curve with --close"
        raise InputError(Fault(file.name, cause, key="interest"))
    if not curve.reaches(given.end_age - given.entry_age):
        cause = f"lies beyond the curve, which ends at {curve.last_maturity:g} years"
        raise InputError(Fault(file.name, cause, key="end_age"))
    reserves = reserves_of(contract, curve, rules)
    if as_json:
        terminal.print_json(reserves.model_dump(mode="json"))
    else:
        terminal.print_blocks([*method_tables(reserves), scenario_table(reserves)])
