"""What a served run knows of its server. `lidstone serve` hands it down in the environment."""

import os
import re
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel

VARIABLE = "LIDSTONE_SERVICE"
RUNS, STUDIES, SITE = "runs", "studies", "/reports"
QUARTER = r"[1-9]\d{3}Q[1-4]"
SCHEDULED = "auto-scheduled"  # Prefect's own tag on the runs that it has planned
MADE_UP = "lidstone.made-up"  # the label of a run that fell due while the server was down


class Service(BaseModel, frozen=True):
    root: Path
    cron: str
    timezone: str
    wait_seconds: float
    retry_seconds: float

    @classmethod
    def current(cls) -> Self | None:
        return cls.model_validate_json(text) if (text := os.environ.get(VARIABLE)) else None

    def quarters(self) -> list[str]:
        """Return the quarters that have a folder, the earliest first."""
        names = (each.name for each in self.root.iterdir() if each.is_dir())
        return sorted(name for name in names if re.fullmatch(QUARTER, name))

    def quarter_before(self, moment: datetime) -> str:
        """Return the last quarter that had ended at that moment, in the schedule's time zone."""
        day = moment.astimezone(ZoneInfo(self.timezone))
        year, quarter = divmod(4 * day.year + (day.month - 1) // 3 - 1, 4)
        return f"{year}Q{quarter + 1}"


def quarter_of(day: date) -> str:
    return f"{day.year}Q{(day.month + 2) // 3}"


def last_day(quarter: str) -> date:
    year, month = divmod(12 * int(quarter[:4]) + 3 * int(quarter[-1]), 12)
    return date(year, month + 1, 1) - timedelta(days=1)
