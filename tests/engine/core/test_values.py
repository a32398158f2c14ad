import numpy as np
import pyarrow as pa
import pytest

from lidstone.engine.core.values import digest

IDS = pa.array(["a", "bc", "d"])


def test_unlike_content_has_unlike_digests():
    values = [1, 1.0, True, "1", None, [1], [[1]], [], {1: 1}, ["a", "b"], ["ab", ""], 0.0, -0.0]
    values += [
        np.ones(4),
        np.ones((2, 2)),
        np.ones(4, int),
        IDS[:2],
        IDS[1:],
        pa.array(["ab", "c"]),
    ]
    assert len(set(map(digest, values))) == len(values)


def test_like_content_has_one_digest_however_it_lies_in_memory():
    table = np.arange(6.0).reshape(2, 3)
    assert digest(table.T, IDS[1:], {"a", "b"}) == digest(
        table.T.copy(), pa.array(["bc", "d"]), {"b", "a"}
    )


def test_a_function_is_refused_since_its_content_cannot_be_seen():
    with pytest.raises(TypeError, match="has no digest"):
        digest([lambda: 1])
