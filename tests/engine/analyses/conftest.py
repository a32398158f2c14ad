import pandas as pd
import pytest

from lidstone.engine.api import write_example
from tests.engine.analyses.by_hand import SMALL
from tests.folders import value


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The example with only the assets that can be priced in a few lines, and no lapse model."""
    folder = tmp_path_factory.mktemp("example")
    write_example(folder, policies=60)
    assets = pd.read_csv(folder / "assets.csv", dtype=str)
    assets[assets["asset_id"].str[1] != "X"].to_csv(folder / "assets.csv", index=False)
    sections = (folder / "close.toml").read_text().split("\n\n")
    kept = [each for each in sections if not each.startswith("[lapse_model]")]
    (folder / "close.toml").write_text("\n\n".join(kept))
    return folder


@pytest.fixture(scope="session")
def base(example):
    return value(example, *SMALL).results
