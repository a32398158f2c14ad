"""What the front page needs from Prefect: the addresses of its forms, and the closes it has run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self
from urllib.parse import quote

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort

from ...reports.front_page import Attempt
from ...tasks.artifacts import CONTROL_FAILED
from ...tasks.service import Service
from .. import served

_UI = "/v2"
_ACTIVE = (StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING, StateType.PAUSED)
_FAILED = (StateType.FAILED, StateType.CRASHED)


@dataclass(frozen=True)
class PrefectView:
    """`deployments` are by their flow's name. `closes` have fallen due, the latest first."""

    deployments: Mapping[str, DeploymentResponse]
    closes: Sequence[FlowRun]

    @classmethod
    async def read(cls) -> Self:
        async with get_client() as client:
            names = {each.id: each.name for each in await client.read_flows()}
            deployments = {names[each.flow_id]: each for each in await client.read_deployments()}
            if (close := deployments.get(served.close.name)) is None:  # the server is starting
                return cls(deployments, [])
            due = {
                "deployment_id": {"any_": [close.id]},
                "expected_start_time": {"before_": datetime.now(UTC)},
            }
            closes = await client.read_flow_runs(
                flow_run_filter=FlowRunFilter.model_validate(due),
                sort=FlowRunSort.EXPECTED_START_TIME_DESC,
            )
        return cls(deployments, closes)

    def forms(self, quarter: str, *, is_rerun: bool) -> dict[str, str]:
        """Return the address of each form with the quarter filled in, by the words of its link."""
        flows = {"Rerun the close" if is_rerun else "Close the quarter": served.close}
        filled = quote(json.dumps({"quarter": quarter}))
        return {
            words: f"{_UI}/deployments/deployment/{deployment.id}/run?parameters={filled}"
            for words, flow in (flows | served.ON_REQUEST).items()
            if (deployment := self.deployments.get(flow.name))
        }

    def attempts(self, service: Service) -> dict[str, Attempt]:
        """Return for each quarter the close that is under way, or else the last if it failed."""
        by_quarter: dict[str, list[FlowRun]] = {}
        for run in self.closes:
            assert run.expected_start_time is not None
            named = run.parameters.get("quarter") or service.quarter_before(run.expected_start_time)
            by_quarter.setdefault(str(named), []).append(run)
        found = {}
        for quarter, runs in by_quarter.items():
            active = [run for run in runs if run.state_type in _ACTIVE]
            run = active[0] if active else max(runs, key=_last_change)
            # A close with a failed control has a run folder, which speaks for itself.
            if active or (run.state_type in _FAILED and run.state_name != CONTROL_FAILED):
                found[quarter] = Attempt(f"{_UI}/runs/flow-run/{run.id}", active=bool(active))
        return found


def _last_change(run: FlowRun) -> datetime:
    assert run.state is not None
    return run.state.timestamp
