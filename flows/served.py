"""The flows that `lidstone serve` deploys. Their parameters are the forms in Prefect's UI."""

from pathlib import Path
from typing import Annotated, Literal

from prefect import State, flow, get_run_logger
from prefect.runtime import flow_run
from pydantic import Field

from ..engine.core.faults import Fault, InputError, MissingFile
from ..engine.inputs.files import CLOSE_FILE
from ..engine.inputs.settings import read_toml
from ..engine.rules.rules import RULE_SETS
from ..tasks import steps
from ..tasks.cache import StepCache
from ..tasks.context import Context
from ..tasks.run_folder import Request
from ..tasks.service import RUNS, STUDIES, Service, last_day
from . import studies
from .close import close_quarter, task_runner

SCHEDULED = "auto-scheduled"  # Prefect's own tag

Result = Path | State[Path]
_QUARTER = r"^([1-9]\d{3}Q[1-4])?$"
Quarter = Annotated[
    str,
    Field(
        pattern=_QUARTER,
        description="The close folder, such as 2026Q2. Empty means the last one that has ended.",
    ),
]
RuleSet = Annotated[
    Literal["as in close.toml", *RULE_SETS],  # type: ignore[valid-type]
    Field(description="The rule set. If close.toml names none, the one in force applies."),
]
Count = Annotated[
    int, Field(ge=0, description="How many scenarios. 0 keeps the number in close.toml.")
]
Seed = Annotated[
    str,
    Field(
        pattern=r"^\d{0,18}$",
        description="Of the scenarios. Empty keeps the one in close.toml.",
    ),
]
Overrides = Annotated[
    tuple[str, ...],
    Field(
        description="Settings of close.toml to replace, each like portfolio.term.lapse=0.06",
    ),
]
Reason = Annotated[
    str,
    Field(
        max_length=2_000,
        description="Why. It goes into the manifest and the report.",
    ),
]
Name = Annotated[
    str,
    Field(max_length=200, description="Your name, which is recorded as typed."),
]
Portfolio = Annotated[str, Field(description="Empty means each one that has this method.")]


def _service() -> Service:
    service = Service.current()
    assert service is not None, "these flows run under lidstone serve"
    return service


def _quarter(given: str) -> str:
    """From the time that the run was due, which a retry keeps."""
    return given or _service().quarter_before(flow_run.scheduled_start_time)


def _run_name() -> str:
    return f"{flow_run.flow_name} {_quarter(flow_run.parameters.get('quarter', ''))}"


class InputsNotArrivedError(Exception):
    pass


@steps.step
def await_inputs(folder: Path, overrides: list[str], cache: StepCache, request: Request) -> Context:
    try:
        return steps.read_inputs.fn(folder, overrides, cache, request)
    except InputError as error:
        if not (missing := [f.file for f in error.faults if isinstance(f, MissingFile)]):
            raise
    message = f"These inputs of {folder.name} have not arrived: {', '.join(missing)}"
    get_run_logger().warning(message)
    raise InputsNotArrivedError(message)


def _may_still_arrive(_task: object, _run: object, state: State[object]) -> bool:
    return isinstance(state.data, InputsNotArrivedError)


@flow(name="close", flow_run_name=_run_name, persist_result=False, task_runner=task_runner())
def close(
    quarter: Quarter = "",
    rules: RuleSet = "as in close.toml",
    scenarios: Count = 0,
    seed: Seed = "",
    overrides: Overrides = (),
    reason: Reason = "",
    requested_by: Name = "",
) -> Result:
    """Close a quarter, and render its reports."""
    service, quarter, scheduled = _service(), _quarter(quarter), SCHEDULED in flow_run.tags
    chosen = {
        "rules": rules.isdigit() and rules,
        "scenarios.count": scenarios,
        "scenarios.seed": seed and str(int(seed)),
    }
    settings = [*(f"{key}={value}" for key, value in chosen.items() if value), *overrides]
    request = (
        Request("the schedule", "Quarterly close") if scheduled else Request(requested_by, reason)
    )
    out = service.root / RUNS / f"{last_day(quarter)}-run"
    context = await_inputs.with_options(
        retries=int(service.wait_seconds // service.retry_seconds) * scheduled,
        retry_delay_seconds=service.retry_seconds,
        retry_condition_fn=_may_still_arrive,
    )(service.root / quarter, settings, StepCache.beside(out), request)
    if (dated := context.close.settings.valuation_date) != last_day(quarter):
        cause = f"is {dated}, but {quarter} ends on {last_day(quarter)}"
        raise InputError(Fault(CLOSE_FILE, cause, key="valuation_date"))
    if context.close.document.get("dask") != read_toml(context.close.files[CLOSE_FILE]).get("dask"):
        raise InputError(Fault("overrides", "cannot choose where policies are sent", key="dask"))
    return close_quarter(context, out, report=True, numbered=True)


def _study(
    name: str, quarter: str, overrides: tuple[str, ...], requested_by: str, reason: str
) -> tuple[Path, Path, list[str], Request]:
    root, quarter = _service().root, _quarter(quarter)
    out = root / STUDIES / f"{last_day(quarter)}-{name}"
    return root / quarter, out, list(overrides), Request(requested_by, reason)


@flow(name="study-fdb", flow_run_name=_run_name, persist_result=False)
def fdb(
    quarter: Quarter = "", overrides: Overrides = (), reason: Reason = "", requested_by: Name = ""
) -> Result:
    """Each fund's FDB and its bounds, under the four LMM variants and with the curve up by 2%."""
    return studies.fdb_study.fn(*_study("fdb", quarter, overrides, requested_by, reason))


@flow(name="study-rules-2027", flow_run_name=_run_name, persist_result=False)
def rules_2027(
    quarter: Quarter = "", overrides: Overrides = (), reason: Reason = "", requested_by: Name = ""
) -> Result:
    """From the present rules to those of 2027, step by step."""
    return studies.rules_2027_study.fn(
        *_study("rules-2027", quarter, overrides, requested_by, reason)
    )


@flow(name="study-sampling", flow_run_name=_run_name, persist_result=False)
def sampling(
    quarter: Quarter = "",
    portfolio: Portfolio = "",
    repeats: Annotated[int, Field(description="How many to draw.")] = 1_000,
    other: Annotated[
        str,
        Field(pattern=_QUARTER, description="To try the same design on."),
    ] = "",
    overrides: Overrides = (),
    reason: Reason = "",
    requested_by: Name = "",
) -> Result:
    """Many samples of a portfolio, against its exact value."""
    shared = _study("sampling", quarter, overrides, requested_by, reason)
    again = _service().root / other if other else None
    return studies.sampling_study.fn(*shared, portfolio or None, repeats, again)


@flow(name="study-clustering", flow_run_name=_run_name, persist_result=False)
def clustering(
    quarter: Quarter = "",
    portfolio: Portfolio = "",
    points: Annotated[
        tuple[int, ...], Field(description="Numbers to try, if not 30 to 1,000.")
    ] = (),
    overrides: Overrides = (),
    reason: Reason = "",
    requested_by: Name = "",
) -> Result:
    """Error and time of a portfolio's model points, against their number."""
    shared = _study("clustering", quarter, overrides, requested_by, reason)
    return studies.clustering_study.fn(*shared, portfolio or None, list(points))


STUDY_FLOWS = (fdb, rules_2027, sampling, clustering)
