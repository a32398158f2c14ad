"""`lidstone curve`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ....engine.close.stored_results import curve_result
from ....engine.core.faults import InputError, SettingError
from ....engine.inputs.curves import read_risk_free
from ....engine.inputs.files import Files
from ....engine.inputs.settings import apply_overrides, validate
from ....engine.market.curves.curve import LONGEST_MATURITY
from ....engine.market.curves.risk_free import CurveSettings
from ....engine.market.interest_shocks import Direction, shocked_curve
from ....engine.rules.rules import Rules
from .. import terminal

_ORIGIN = "the command line"
_LISTS = {"rates", "basic_rates", "forward_rates", "discount_factors"}


def show(
    file: Path,
    flags: Mapping[str, object],
    overrides: Sequence[str],
    shock: str | None,
    *,
    as_json: bool,
) -> None:
    section = {"file": str(file), **{key: flag for key, flag in flags.items() if flag is not None}}
    apply_overrides(section, overrides)
    settings = validate(CurveSettings, section, _ORIGIN)
    facts: dict[str, object] = {}
    try:
        risk_free = read_risk_free(source := Files(Path()).read(settings.file), settings)
        curve = risk_free.curve
        if shock:
            # A table has no date to pick the rules by, but its extrapolation tells.
            undated = Rules("2027" if risk_free.extrapolation == "llfr" else "2016")
            rules = Rules.on(risk_free.reference_date) if risk_free.reference_date else undated
            curve = shocked_curve(risk_free, Direction(shock), rules)
            facts = {"shock": shock, "rules": rules.name}
    except SettingError as error:
        raise InputError(error.in_file(_ORIGIN)) from None

    for finding in source.findings:
        terminal.err.print(terminal.printable(f"{finding.subject}. {finding.text}"), style="yellow")
    facts = curve_result(risk_free).model_dump(mode="json", exclude=_LISTS) | facts
    rates = curve.spot(curve.whole_years()).tolist()
    if len(rates) < LONGEST_MATURITY:
        ends = f"The table ends at {curve.last_maturity:g} years"
        terminal.err.print(f"{ends}; --extrapolate gives the later rates.", style="yellow")
    if as_json:
        terminal.print_json(facts | {"rates": rates + [None] * (LONGEST_MATURITY - len(rates))})
        return
    for name, fact in facts.items():
        if fact is not None:
            terminal.out.print(f"{name.replace('_', ' ')}: {fact}")
    rows = [[str(year), f"{rate:.3%}"] for year, rate in enumerate(rates, start=1)]
    terminal.print_table(["Years", "Spot rate"], rows)
