import pytest

from lidstone.engine.core.kernels.compile import kernel


def triple(x):
    return 3 * x


def flipped(data):
    middle = len(data) // 4
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda data: data[:40]), ("nbc", lambda _: b""), ("nbc", flipped)],
)
def test_a_damaged_file_is_compiled_again_and_replaced(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr("lidstone.engine.core.kernels.compile._cache_folder", lambda _: tmp_path)

    def came_from_the_cache():
        compiled = kernel(triple)
        assert compiled(2) == 6
        return bool(compiled.stats.cache_hits)

    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
