"""`lidstone filing`."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from ....engine.core.faults import Fault, InputError
from ....engine.filing.basic_information import Submission
from ....engine.inputs.filing import read_return
from ....reports.figures import counted
from ....reports.qrt import write_return_csv
from ....reports.return_workbook import summary, write_return_workbook
from ....reports.xbrl import write_instance
from ....tasks.folders import appearing_in
from ....tasks.run_folder import Run
from ....tasks.validation import Validation, check_package, validate
from .. import terminal

_MOST_OF_A_RULE = 5


def file_return(
    folder: Path,
    out: Path,
    workbook: Path | None,
    csv: Path | None,
    taxonomy: Path | None,
    submitted: date | None,
    *,
    annual: bool,
    again: bool,
    as_json: bool,
) -> bool:
    """Write the return, and return whether no validation found an error."""
    run, paths = Run(folder), [each for each in (out, workbook, csv) if each]
    for path, suffix in ((out, ".xbrl"), (workbook, ".xlsx")):
        if path and path.suffix != suffix:
            raise InputError(Fault(str(path), f"must end in {suffix}"))
    for path in paths:
        run.refuse_as_output(path)
    submission = Submission(submitted or run.manifest.created.date(), again)
    try:
        filing = read_return(run, annual=annual, submission=submission)
    except InputError as error:
        error.add_note("Nothing was written. Mend the close folder, and close it again.")
        raise
    if taxonomy:
        check_package(taxonomy, filing.entry_point)
    for target, write in ((out, write_instance), (workbook, write_return_workbook)):
        if target:
            with appearing_in(target.parent) as scratch, (scratch / target.name).open("wb") as file:
                write(filing, file)
    if csv:
        with appearing_in(csv) as scratch:
            write_return_csv(filing, scratch)
    found = validate(out, taxonomy, filing.entry_point) if taxonomy else None
    if as_json:
        terminal.print_json(
            {
                "taxonomy": filing.entry_point.version,
                "files": list(map(str, paths)),
                "reported": filing.filed,
                "unfilled": filing.unfilled,
                "notes": filing.notes,
                "validation": found and {"passed": found.passed, **found.model_dump()},
            }
        )
    else:
        for line in (*summary(filing), *(f"Wrote {each}" for each in paths), *_verdict(found)):
            terminal.out.print(terminal.printable(line))
    return found is None or found.passed


def _verdict(found: Validation | None) -> Iterator[str]:
    if found is None:
        yield "It is not validated. To have Arelle do that, give EIOPA's package with --taxonomy."
        return
    times = Counter[str]()
    for each in sorted(found.failed, key=lambda each: not each.is_error):
        times[each.rule] += 1
        if times[each.rule] <= _MOST_OF_A_RULE:
            yield f"{'ERROR' if each.is_error else 'Warning'} {each.rule}: {each.message}"
            yield from (f"  {cell}" for cell in each.cells)
    for rule, count in times.items():
        if count > _MOST_OF_A_RULE:
            yield f"{rule} failed {count:,} times; --json lists each."
    errors = sum(each.is_error for each in found.failed)
    warnings = len(found.failed) - errors
    yield f"Arelle found {counted(errors, 'error')} and {counted(warnings, 'warning')}."
    if found.business_rules:
        yield f"It evaluated {counted(found.business_rules, 'business rule')}."
    else:
        yield "It evaluated NO business rule, so only the form of the instance is checked."
