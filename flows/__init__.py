"""Prefect flows and the command line."""

import lidstone.tasks  # noqa: F401  (switches telemetry off before Prefect is imported)
