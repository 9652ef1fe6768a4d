import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hirmdb.catalog.coding import Labels

KINDS = {
    "BIGINT": (pa.int64(), st.integers(-3, 3) | st.integers(-(2**63), 2**63 - 1)),
    "VARCHAR": (pa.string(), st.text("ab\0é", max_size=3)),
}


@pytest.mark.parametrize("sql_type", KINDS)
@given(data=st.data())
def test_labels_are_found_as_in_a_list(sql_type, data):
    kind, values = KINDS[sql_type]
    known = data.draw(st.lists(values, unique=True))
    asked = data.draw(st.lists(st.none() | values))
    expected = [known.index(label) if label in known else -1 for label in asked]
    labels, array = Labels(sql_type, pa.array(known, kind)), pa.array(asked, kind)
    assert labels.codes(array).tolist() == expected
    assert labels.codes(pa.chunked_array([array[:1], array[1:]])).tolist() == expected
