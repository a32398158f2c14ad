"""Tables and policies in mapped files."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from lidstone.engine.api import load_close, value_close
from lidstone.engine.close.plan import run_close
from lidstone.engine.close.stored_results import stacked
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.term import term
from lidstone.engine.products.policies import CHUNK_ROWS, Policies
from lidstone.tasks import mapped, memory, run_folder
from lidstone.tasks.cache import StepCache
from lidstone.tasks.entries import read_result, write_result
from lidstone.tasks.progress import Progress
from lidstone.tasks.runners import CachingRunner


def table_of(rows):
    numbers = np.arange(rows)
    return pd.DataFrame(
        {
            "policy_id": pd.array(numbers.astype(str), dtype="str"),
            "row": numbers,
            "value": np.where(numbers % 3, numbers / 7, np.nan),
            "nothing": 0.0,
            "signed": -0.0,
            "also_nothing": 0.0,
            "flag": numbers % 2 == 0,
            "bits": (numbers % 4).astype(np.uint8),
        }
    )


def stored(tmp_path, result):
    return read_result(StepCache(tmp_path).entry("key", lambda to: write_result(result, to)))


def test_tables_and_arrays_come_back_whole_after_their_pages_are_given_back(tmp_path):
    tables, array = [table_of(rows) for rows in (0, 3, 50_000)], np.arange(2e5).reshape(4, -1).T
    found, mapped_array = stored(tmp_path, (tables, array))
    mapped.release_pages()
    for one, other in zip(tables, found, strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)
        assert np.signbit(other["signed"]).all()
    assert np.array_equal(mapped_array, array)


def test_a_pickle_by_place_has_no_content_of_a_mapped_array(tmp_path):
    array = stored(tmp_path, np.arange(2e5))
    sent = mapped.pickled_by_place([array[5::2], np.arange(3)])
    part, own = pickle.loads(sent)
    assert len(sent) < 1_000
    assert np.array_equal(part, np.arange(5, 2e5, 2))
    assert part.flags.writeable
    assert own.tolist() == [0, 1, 2]


def test_a_pickle_by_place_has_no_ids_of_mapped_policies_or_tables(tmp_path):
    table = stored(tmp_path, table_of(100_000).drop(columns="flag"))
    mapped.write_columns(path := tmp_path / "rows.arrow", {"ids": pa.array(table["policy_id"])})
    policies = Policies(mapped.read_columns(path)["ids"], table["row"].to_numpy(), {})
    sent = mapped.pickled_by_place([table, policies.chunks()[1]])
    found, chunk = pickle.loads(sent)
    assert len(sent) < 5_000
    pd.testing.assert_frame_equal(found, table, check_exact=True)
    assert chunk.ids.to_pylist() == [str(row) for row in range(CHUNK_ROWS, 2 * CHUNK_ROWS)]


def test_policies_that_are_written_in_parts_read_as_one_table(tmp_path, monkeypatch):
    monkeypatch.setattr(run_folder, "_ROWS_AT_ONCE", 4)
    tables = {"a": table_of(9).drop(columns="bits"), "b": table_of(5).assign(own=1.5)}
    run_folder.write_policies(path := tmp_path / "policies.parquet", tables)
    pd.testing.assert_frame_equal(pd.read_parquet(path), stacked(tables), check_exact=True)


@pytest.mark.slow
def test_a_close_with_its_policies_on_disk_has_the_same_results(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "MOST_ROWS_IN_MEMORY", CHUNK_ROWS)
    write_portfolios(folder := tmp_path / "close", [term], 2 * CHUNK_ROWS, 1)
    expected, close = value_close(load_close(folder)), load_close(folder)
    with memory.within_memory(close, tmp_path) as execute:
        assert len(mapped.pickled_by_place(close.portfolios["term"].policies.columns)) < 2_000
        runner = CachingRunner(StepCache(tmp_path), Progress(quiet=True), execute=execute)
        found = run_close(close, runner)
    assert found.results == expected.results
    assert found.policies.equals(expected.policies)
