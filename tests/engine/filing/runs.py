"""Run folders for the tests of the filing, made without Prefect."""

import io
from dataclasses import replace
from datetime import date

from lidstone.engine.analyses.quarter import close_and_analyse
from lidstone.engine.api import load_close, write_example
from lidstone.reports.xbrl import write_instance
from lidstone.tasks.run_folder import Request, Run, write_manifest, write_results

CHEAP = ["scenarios.count=40", "sensitivity=[]", 'capital.risk_margin="drivers"']


def example(folder, day="2026-06-30", policies=60, seed=1):
    """The example without its lapse model, which is in no template."""
    write_example(folder, policies, seed, date.fromisoformat(day))
    close = replace(load_close(folder, CHEAP), lapses=None)
    return close, close_and_analyse(close)


def stored(folder, close, valuation):
    folder.mkdir()
    write_manifest(folder, write_results(folder, close, valuation, Request()), [])
    return Run(folder)


def instance(filing):
    write_instance(filing, file := io.BytesIO())
    return file.getvalue()


def table_of(filing, code):
    return next(each for each in filing.tables if each.grid.code == code)
