"""One thin Prefect task per step, the run folder and the step cache."""
