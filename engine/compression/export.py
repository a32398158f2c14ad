"""Model points as a policy file."""

from typing import Any

import numpy as np
import pandas as pd

from ..products.policies import Policies
from ..products.protocol import Product


def policy_file(product: Product[Any], policies: Policies) -> pd.DataFrame:
    """Return the model points in the product's columns, by id. `count` carries the weights."""
    table = pd.DataFrame({product.id_column: pd.array(policies.ids, dtype="str")})
    for column in product.policy_columns():
        values = policies[column.name]
        table[column.name] = np.array(column.choices)[values] if column.choices else values
    return table.sort_values(product.id_column, ignore_index=True)
