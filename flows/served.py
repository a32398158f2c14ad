"""The flows that `lidstone serve` deploys. Their parameters are the forms in Prefect's UI."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, ParamSpec

from prefect import Flow, State, get_client, get_run_logger
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.runtime import flow_run
from pydantic import Field

from ..engine.core.faults import Fault, InputError, MissingFile
from ..engine.inputs.files import CLOSE_FILE
from ..engine.inputs.settings import read_toml
from ..engine.rules.rules import RULE_SETS
from ..tasks import steps
from ..tasks.cache import StepCache
from ..tasks.context import Context
from ..tasks.questions import asking
from ..tasks.run_folder import Request
from ..tasks.service import MADE_UP, RUNS, STUDIES, Service, last_day
from . import studies
from .close import close_quarter, task_runner
from .server import forms
from .server.forms import Count, Name, Overrides, Portfolio, Quarter, Reason, RuleSet, Seed
from .server.refusals import InputsNotArrivedError, hide_tracebacks_of_refusals, refused

Result = Path | State[Path]
Form = ParamSpec("Form")


def _service() -> Service:
    service = Service.current()
    assert service is not None, "these flows run under lidstone serve"
    return service


def _quarter(given: str) -> str:
    """Return the given quarter, or the one that had ended when the run was due."""
    return given or _service().quarter_before(flow_run.scheduled_start_time)


def _run_name() -> str:
    return f"{flow_run.flow_name} {_quarter(flow_run.parameters.get('quarter', ''))}"


def _this_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context is not None
    assert context.flow_run is not None
    return context.flow_run


def _served(name: str, **options: Any) -> Callable[[Callable[Form, Result]], Flow[Form, Result]]:
    """Return a decorator for a flow that has a form, and explains a refusal on its page."""

    def decorate(function: Callable[Form, Result]) -> Flow[Form, Result]:
        @wraps(function)
        def run(*fields: Form.args, **named: Form.kwargs) -> Result:
            hide_tracebacks_of_refusals()
            form = _this_run().parameters
            quarter = _quarter(form.get("quarter", ""))
            if not form.get("quarter"):  # so that a copy of this run takes the same quarter
                with get_client(sync_client=True) as client:
                    client.update_flow_run(_this_run().id, parameters=form | {"quarter": quarter})
            try:
                return function(*fields, **named)
            except InputError as error:
                overrides = forms.split_overrides(form.get("overrides", ()))
                return refused(error, _service(), quarter, overrides)

        return Flow(run, name=name, flow_run_name=_run_name, persist_result=False, **options)

    return decorate


@steps.step
def await_inputs(folder: Path, overrides: list[str], cache: StepCache, request: Request) -> Context:
    try:
        return steps.read_inputs.fn(folder, overrides, cache, request)
    except InputError as error:
        if not (missing := [f.file for f in error.faults if isinstance(f, MissingFile)]):
            raise
        message = f"These inputs of {folder.name} have not arrived: {', '.join(missing)}"
        get_run_logger().warning("%s", message)
        raise InputsNotArrivedError(*error.kinds) from None


def _may_still_arrive(_task: object, _run: object, state: State[object]) -> bool:
    return isinstance(state.data, InputsNotArrivedError)


@_served("close", task_runner=task_runner())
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
    service, quarter, run = _service(), _quarter(quarter), _this_run()
    chosen = {
        "rules": rules if rules in RULE_SETS else "",
        "scenarios.count": scenarios,
        "scenarios.seed": seed and str(int(seed)),
    }
    fields = [f"{key}={value}" for key, value in chosen.items() if value]
    settings = forms.checked_overrides([*fields, *overrides])
    request, retries = Request(requested_by, reason), 0
    if run.auto_scheduled or MADE_UP in run.labels:  # a copy inherits the tags, but not these
        attempt = f", attempt {run.run_count}" if run.run_count > 1 else ""
        request = Request("the schedule", f"Quarterly close{attempt}")
        retries = int(service.wait_seconds // service.retry_seconds)
    out = service.root / RUNS / f"{last_day(quarter)}-run"
    context = await_inputs.with_options(
        retries=retries,
        retry_delay_seconds=service.retry_seconds,
        retry_condition_fn=_may_still_arrive,
    )(service.root / quarter, settings, StepCache.beside(out), request)
    if (dated := context.close.settings.valuation_date) != last_day(quarter):
        cause = f"is {dated}, but {quarter} ends on {last_day(quarter)}"
        raise InputError(Fault(CLOSE_FILE, cause, key="valuation_date"))
    if context.close.document.get("dask") != read_toml(context.close.files[CLOSE_FILE]).get("dask"):
        raise InputError(
            Fault(forms.OVERRIDES, "cannot choose where policies are sent", key="dask")
        )
    return close_quarter(context, out, report=True, numbered=True)


def _study(
    name: str, quarter: str, overrides: tuple[str, ...], requested_by: str, reason: str
) -> tuple[Path, Path, list[str], Request]:
    """Return the arguments that every study takes first."""
    root, quarter = _service().root, _quarter(quarter)
    out = root / STUDIES / f"{last_day(quarter)}-{name}"
    return root / quarter, out, forms.checked_overrides(overrides), Request(requested_by, reason)


@_served("study-fdb")
def fdb(
    quarter: Quarter = "", overrides: Overrides = (), reason: Reason = "", requested_by: Name = ""
) -> Result:
    """Compare each fund's FDB and its bounds under four LMM variants, and with rates up by 2%."""
    return studies.fdb_study.fn(*_study("fdb", quarter, overrides, requested_by, reason))


@_served("study-rules-2027")
def rules_2027(
    quarter: Quarter = "", overrides: Overrides = (), reason: Reason = "", requested_by: Name = ""
) -> Result:
    """Go from the present rules to those of 2027, step by step."""
    return studies.rules_2027_study.fn(
        *_study("rules-2027", quarter, overrides, requested_by, reason)
    )


@_served("study-orsa")
def orsa(
    quarter: Quarter = "",
    years: Annotated[
        int, Field(description="The years to project, up to 10. 0 means those of the plan.")
    ] = 0,
    overrides: Overrides = (),
    reason: Reason = "",
    requested_by: Name = "",
) -> Result:
    """Project the balance sheet, own funds and the SCR along the plan, and along adverse paths."""
    shared = _study("orsa", quarter, overrides, requested_by, reason)
    return studies.orsa_study.fn(*shared, years or None)


@_served("study-sampling")
def sampling(
    quarter: Quarter = "",
    portfolio: Portfolio = "",
    repeats: Annotated[int, Field(description="The number of samples to draw.")] = 1_000,
    other: Annotated[
        str,
        Field(pattern=forms.QUARTER_OR_EMPTY, description="Another quarter to try the design on."),
    ] = "",
    overrides: Overrides = (),
    reason: Reason = "",
    requested_by: Name = "",
) -> Result:
    """Compare many samples of a portfolio with its exact value."""
    shared = _study("sampling", quarter, overrides, requested_by, reason)
    again = _service().root / other if other else None
    return studies.sampling_study.fn(*shared, portfolio or None, repeats, again)


@_served("study-clustering")
def clustering(
    quarter: Quarter = "",
    portfolio: Portfolio = "",
    points: Annotated[
        tuple[int, ...], Field(description="The numbers of model points. Empty means 30 to 1,000.")
    ] = (),
    overrides: Overrides = (),
    reason: Reason = "",
    requested_by: Name = "",
) -> Result:
    """Measure the error and the time of a portfolio's model points against their number."""
    shared = _study("clustering", quarter, overrides, requested_by, reason)
    return studies.clustering_study.fn(*shared, portfolio or None, list(points))


_Added = Annotated[float, Field(description="Added, as a decimal: 0.005 is 50 basis points.")]
_Relative = Annotated[float, Field(description="The relative change: -0.25 is a fall of 25%.")]


@_served("study-sensitivities")
def sensitivities(
    quarter: Quarter = "",
    run: Annotated[
        int,
        Field(ge=0, description="The number of a stored run of it. 0 takes its close folder."),
    ] = 0,
    standard: Annotated[bool, Field(description="The set that insurers usually publish.")] = False,
    rates: _Added = 0.0,
    spreads: _Added = 0.0,
    equity: _Relative = 0.0,
    property: _Relative = 0.0,
    changes: Annotated[
        tuple[str, ...],
        Field(description="Settings that only the sensitivity replaces, as KEY=VALUE."),
    ] = (),
    to_ratio: Annotated[
        float,
        Field(ge=0, description="Find the multiple of the move that gives this ratio, such as 1."),
    ] = 0.0,
    overrides: Overrides = (),
    reason: Reason = "",
    requested_by: Name = "",
) -> Result:
    """Give own funds, the SCR and the ratio after a move. An empty form asks as close.toml does."""
    folder, out, settings, request = _study(
        "sensitivities", quarter, overrides, requested_by, reason
    )
    if run:
        folder = _service().root / RUNS / f"{last_day(_quarter(quarter))}-run-{run}"
        if not folder.is_dir():
            raise InputError(Fault("run", f"there is no stored run {folder.name}"))
    sizes = {"rates": rates, "spreads": spreads, "equity": equity, "property": property}
    move = {key: size for key, size in sizes.items() if size}
    asked = asking(move, forms.checked_overrides(changes), to_ratio or None, standard=standard)
    return studies.sensitivities_study.fn(folder, out, [*settings, *asked], request)


# Each is deployed, and each quarter on the front page links to its form with these words.
ON_REQUEST: dict[str, Flow[..., Result]] = {
    "Ask what if": sensitivities,
    "Study the FDB": fdb,
    "Study the 2027 rules": rules_2027,
    "Project for the ORSA": orsa,
    "Study sampling": sampling,
    "Study clustering": clustering,
}
