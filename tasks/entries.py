"""How the result of each cached step is laid out in files."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from itertools import count
from pathlib import Path
from threading import Lock
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from ..engine.compression.estimator import Sample
from ..engine.compression.selection import Selection
from ..engine.core.controls import Finding
from ..engine.lapse_model.estimation import Simulation
from ..engine.lapse_model.results import Estimation
from ..engine.market.scenarios.calibration import Calibration
from ..engine.market.scenarios.paths import Index, ScenarioSet, ZeroCurves
from ..engine.market.scenarios.validation import ScenarioNotes
from ..engine.valuation.fund_unit import FundNotes, FundValuation
from ..engine.valuation.portfolio_valuation import PortfolioNotes, PortfolioValuation
from ..engine.valuation.revaluation import Revaluation

_TABLES = ("policies", "cash_flows", "drivers", "errors")
_CALIBRATION: TypeAdapter[Calibration | None] = TypeAdapter(Calibration | None)
# NumPy reads a file's header with Python's parser, which in 3.11 can fail in two threads at once.
_PARSING = Lock()


def _array(path: Path, mapped: Literal["c"] | None = None) -> np.ndarray:
    with _PARSING:
        return np.asarray(np.load(path, mmap_mode=mapped))


def write_calibration(folder: Path, calibration: Calibration | None) -> None:
    (folder / "calibration.json").write_bytes(_CALIBRATION.dump_json(calibration))


def read_calibration(folder: Path) -> Calibration | None:
    return _CALIBRATION.validate_json((folder / "calibration.json").read_bytes())


def write_scenarios(folder: Path, scenarios: ScenarioSet | None, notes: ScenarioNotes) -> None:
    (folder / "notes.json").write_text(notes.model_dump_json(), encoding="utf-8")
    write_paths(folder, scenarios)


def write_paths(folder: Path, scenarios: ScenarioSet | None) -> None:
    if scenarios:
        named = (
            vars(scenarios)
            | vars(scenarios.curves)
            | {str(i): v for i, v in scenarios.indices.items()}
        )
        for name, array in named.items():
            if isinstance(array, np.ndarray):
                np.save(folder / f"{name}.npy", array, allow_pickle=False)


def read_scenario_notes(folder: Path) -> ScenarioNotes:
    return ScenarioNotes.model_validate_json((folder / "notes.json").read_bytes())


def read_scenarios(folder: Path) -> ScenarioSet | None:
    """Mapped and not loaded, so that all portfolios share one copy."""
    arrays = {p.stem: _array(p, "c") for p in folder.glob("*.npy")}
    if not arrays:
        return None
    curves = ZeroCurves(arrays["level"], arrays["state"], arrays.get("slope"))
    indices = {index: arrays[index] for index in Index if index in arrays}
    return ScenarioSet(arrays["rates"], arrays["deflator"], indices, curves, arrays["batch"])


def write_fund(folder: Path, valuation: FundValuation) -> None:
    (folder / "notes.json").write_text(valuation.notes.model_dump_json(), encoding="utf-8")
    for number, portfolio in enumerate(valuation.portfolios.values()):
        (folder / str(number)).mkdir()
        write_valuation(folder / str(number), portfolio)


def read_fund(folder: Path) -> FundValuation:
    notes = FundNotes.model_validate_json((folder / "notes.json").read_bytes())
    numbered = enumerate(notes.result.portfolios)
    return FundValuation(notes, {name: read_valuation(folder / str(n)) for n, name in numbered})


def write_valuation(folder: Path, valuation: PortfolioValuation) -> None:
    (folder / "notes.json").write_text(valuation.notes.model_dump_json(), encoding="utf-8")
    for name in _TABLES:
        if (table := getattr(valuation, name)) is not None:
            table.to_parquet(folder / f"{name}.parquet", index=False, use_dictionary=False)


def read_valuation(folder: Path) -> PortfolioValuation:
    notes = PortfolioNotes.model_validate_json((folder / "notes.json").read_bytes())
    return PortfolioValuation(
        notes, **{p.stem: pd.read_parquet(p) for p in folder.glob("*.parquet")}
    )


def write_revaluation(folder: Path, revaluation: Revaluation) -> None:
    write_nested(folder, asdict(revaluation))


def read_revaluation(folder: Path) -> Revaluation:
    return Revaluation(**read_nested(folder))


def write_selection(folder: Path, selection: Selection) -> None:
    write_nested(folder, asdict(selection) | {"findings": list(map(dict, selection.findings))})


def read_selection(folder: Path) -> Selection:
    fields = read_nested(folder)
    fields["sample"] = Sample(**fields["sample"])
    fields["findings"] = [Finding(**each) for each in fields["findings"]]
    return Selection(**fields)


def write_nested(folder: Path, content: Mapping[str, Any]) -> None:
    """As JSON, with each array in a file of its own."""
    names = (f"{number}.npy" for number in count())

    def store(array: np.ndarray) -> dict[str, list[str]]:
        np.save(folder / (name := next(names)), array, allow_pickle=False)
        return {"": [name]}

    (folder / "content.json").write_text(json.dumps(content, default=store), encoding="utf-8")


def read_nested(folder: Path) -> dict[str, Any]:
    def load(node: dict[str, Any]) -> Any:
        return _array(folder / node[""][0]) if isinstance(node.get(""), list) else node

    return dict(json.loads((folder / "content.json").read_bytes(), object_hook=load))


def write_simulation(folder: Path, simulation: Simulation) -> None:
    write_nested(folder, {**vars(simulation), "estimation": simulation.estimation.model_dump()})


def read_simulation(folder: Path) -> Simulation:
    content = read_nested(folder)
    return Simulation(Estimation.model_validate(content["estimation"]), content["factors"])
