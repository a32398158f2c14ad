import subprocess
import sys

import pytest

CHECK = """
import sys
import lidstone.flows.cli.commands.check, lidstone.engine.analyses.quarter, lidstone.reports.render
print(*sys.modules)
"""
SLOW = "prefect matplotlib weasyprint statsmodels sklearn scipy.special scipy.linalg scipy.stats"
SLOW += " stdnum arelle"  # only a filing needs these


@pytest.mark.slow
def test_no_slow_library_is_imported_before_it_is_used():
    """Take SciPy, statsmodels and scikit-learn from `engine.core.deferred`."""
    loaded = subprocess.check_output([sys.executable, "-c", CHECK], text=True).split()
    assert set(loaded) & set(SLOW.split()) == set()
