"""Prefect flows and the command line."""

from .. import tasks  # noqa: F401  (switches telemetry off before Prefect is imported)
