import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from lidstone.engine.inputs.sorting import id_order, reordered
from lidstone.engine.products.policies import Policies

IDS = st.sampled_from([(3, 3), (20, 20), (30, 30), (1, 4)]).flatmap(
    lambda sizes: st.lists(st.text("09AZaz", min_size=sizes[0], max_size=sizes[1]), min_size=1)
)


@given(IDS, st.sampled_from([1, -128, 128, 2**15, 2**31, 10**15]))
def test_the_tuned_sort_agrees_with_pythons(ids, largest):
    rows = np.arange(len(ids))
    columns = {"whole": largest * (rows % 2), "amount": rows / 3}
    policies = Policies(pa.array(["cut off", *ids])[1:], rows, columns)
    if (order := id_order(policies.ids)) is not None:
        policies = reordered(policies, order)
    expected = sorted(rows, key=ids.__getitem__)
    assert policies.ids.to_pylist() == sorted(ids)
    assert policies.rows.tolist() == expected
    for name, values in columns.items():
        np.testing.assert_array_equal(policies[name], values[expected], strict=True)
