"""Deploys the flows, runs what falls due, and catches up on what a restart has missed."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from cronsim import CronSim
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from ...tasks.service import MADE_UP, SCHEDULED, Service
from .. import served

_AT_ONCE, _POLL_SECONDS = 3, 1
_UNFINISHED = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING, StateType.CANCELLED)


async def deploy(service: Service, state: Path) -> Runner:
    """Deploy the flows, resume or make up what a stop has cost, and return their runner."""
    # Paused deployments would lose their scheduled runs.
    runner = Runner(
        "lidstone", _POLL_SECONDS, prefetch_seconds=0, limit=_AT_ONCE, pause_on_shutdown=False
    )
    by_module, schedule = EntrypointType.MODULE_PATH, Cron(service.cron, timezone=service.timezone)
    close = await runner.aadd_deployment(
        await served.close.ato_deployment("quarterly", schedule=schedule, entrypoint_type=by_module)
    )
    own = [close]
    for study in served.ON_REQUEST.values():
        own.append(
            await runner.aadd_deployment(
                await study.ato_deployment("on-request", entrypoint_type=by_module)
            )
        )
    async with get_client() as client:
        unfinished = await _runs(client, own, state={"type": {"any_": _UNFINISHED}})
        for run in filter(_was_interrupted, unfinished):
            await client.set_flow_run_state(
                run.id, Scheduled(message="Resumed after a restart"), force=True
            )
        for due in missed(service, _serving_since(service, state), datetime.now(UTC)):
            earlier = await _runs(
                client, [close], expected_start_time={"after_": due, "before_": due}
            )
            if not earlier:
                await client.create_flow_run_from_deployment(
                    close,
                    state=Scheduled(scheduled_time=due),
                    tags=[SCHEDULED],
                    labels={MADE_UP: True},
                )
    return runner


def _was_interrupted(run: FlowRun) -> bool:
    """Return whether the server's end cut the run short. What a user has cancelled stays so."""
    assert run.state is not None
    return run.state.type in _UNFINISHED[:2] or "shutting down" in (run.state.message or "")


async def _runs(
    client: PrefectClient, deployments: list[UUID], **conditions: object
) -> list[FlowRun]:
    wanted = filters.FlowRunFilter.model_validate(
        {"deployment_id": {"any_": deployments}, **conditions}
    )
    return await client.read_flow_runs(flow_run_filter=wanted)


def missed(service: Service, since: datetime, now: datetime) -> Iterator[datetime]:
    """Yield for each quarter the last time in between at which its close fell due.

    Prefect plans only 100 days ahead, so after a longer stop it would know nothing of them.
    """
    times = CronSim(service.cron, since.astimezone(ZoneInfo(service.timezone)))
    yield from {service.quarter_before(t): t for t in takewhile(lambda t: t <= now, times)}.values()


def _serving_since(service: Service, state: Path) -> datetime:
    """Return when this schedule was first served. A new one owes nothing for the past."""
    file, schedule = state / "schedule.json", [service.cron, service.timezone]
    known = json.loads(file.read_bytes()) if file.exists() else {}
    if known.get("schedule") != schedule:
        known = {"schedule": schedule, "since": datetime.now(UTC).isoformat()}
        file.write_text(json.dumps(known), encoding="utf-8")
    return datetime.fromisoformat(known["since"])
