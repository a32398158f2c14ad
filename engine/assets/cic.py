"""The Complementary Identification Code (CIC) of Regulation 2023/894, Annexes IV to VI.

Its two letters are the country of listing, and its last two characters the kind of asset.
"""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..core.arrays import Bools

ANY, NOT_LISTED = "..", "X[LT]"
STRUCTURED_NOTE, OWN_USE = "5.", "9[356]"
ON_POLICIES, TO_PERSONS = "86", "8[78]"


def is_of(codes: NDArray[Any] | Any, kinds: str = "[0-9A-F][0-9]", listing: str = ANY) -> Bools:
    """Return which codes fit the two patterns, in any letter case."""
    pattern = f"(?i)^({listing})({kinds})$"
    found = pc.match_substring_regex(pa.array(codes, pa.string()), pattern)
    return found.to_numpy(zero_copy_only=False)  # type: ignore[no-any-return]
