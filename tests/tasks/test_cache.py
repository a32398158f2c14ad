import pytest

from lidstone.engine.core.values import source_hash
from lidstone.tasks import cache
from lidstone.tasks.folders import staging_in


def write(folder):
    (folder / "result").write_text("42")


def test_an_entry_is_reused_until_its_inputs_change(tmp_path):
    store = cache.StepCache(tmp_path)
    assert [store.entry(key, write).was_cached for key in "aab"] == [False, True, False]


def test_a_change_to_the_engines_code_misses(tmp_path, monkeypatch):
    code = tmp_path / "engine" / "deep"
    code.mkdir(parents=True)
    monkeypatch.setattr(cache, "code_hash", lambda: source_hash(code.parent))
    store, hits = cache.StepCache(tmp_path / "cache"), []
    for name, text in [("k.py", "1"), ("k.py", "1"), ("k.py", "2"), ("rules.toml", "3")]:
        (code / name).write_text(text)
        hits.append(store.entry("a", write).was_cached)
    assert hits == [False, True, False, False]


def test_a_damaged_entry_is_computed_again(tmp_path):
    store = cache.StepCache(tmp_path)
    (store.entry("a", write).folder / "result").write_text("43")
    entry = store.entry("a", write)
    assert (entry.was_cached, (entry.folder / "result").read_text()) == (False, "42")


def test_a_folder_appears_whole_or_not_at_all(tmp_path):
    def fail_halfway():
        with staging_in(tmp_path) as staging:
            write(staging)
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        fail_halfway()
    assert list(tmp_path.iterdir()) == []
