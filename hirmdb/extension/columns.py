"""Arrow arrays as the fields of messages, and back. ext/loadable/vectors.c has the layout."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier
from hirmdb.extension.wire import Field, Message

# DuckDB's numbers for its types. Those of _PLAIN have the same bytes in DuckDB and in Arrow.
_BOOLEAN, _HUGEINT, _VARCHAR, _BLOB, _DECIMAL = 1, 16, 17, 18, 19
_ENUM, _LIST, _STRUCT, _NULL = 23, 24, 25, 36
_PLAIN = {
    2: ("TINYINT", pa.int8()),
    3: ("SMALLINT", pa.int16()),
    4: ("INTEGER", pa.int32()),
    5: ("BIGINT", pa.int64()),
    6: ("UTINYINT", pa.uint8()),
    7: ("USMALLINT", pa.uint16()),
    8: ("UINTEGER", pa.uint32()),
    9: ("UBIGINT", pa.uint64()),
    10: ("FLOAT", pa.float32()),
    11: ("DOUBLE", pa.float64()),
    12: ("TIMESTAMP", pa.timestamp("us")),
    13: ("DATE", pa.date32()),
    14: ("TIME", pa.time64("us")),
    31: ("TIMESTAMPTZ", pa.timestamp("us", "UTC")),
}
_BY_ARROW = {kind: (number, name) for number, (name, kind) in _PLAIN.items()} | {
    pa.bool_(): (_BOOLEAN, "BOOLEAN"),
    pa.null(): (4, "INTEGER"),
    **dict.fromkeys([pa.string(), pa.large_string()], (_VARCHAR, "VARCHAR")),
    **dict.fromkeys([pa.binary(), pa.large_binary()], (_BLOB, "BLOB")),
}


def read_batch(message: Message) -> tuple[int, list[pa.Array]]:
    """The number of rows, and the columns."""
    count = message.number()
    return count, [_read(message, count) for _ in range(message.number())]


def batch_fields(columns: Sequence[pa.Array]) -> list[Field]:
    return [len(columns[0]), len(columns), *(f for column in columns for f in fields(column))]


def fields(array: pa.Array) -> Iterator[Field]:
    kind = array.type
    if pa.types.is_dictionary(kind) or pa.types.is_null(kind):
        yield from fields(array.cast(getattr(kind, "value_type", pa.int32())))
        return
    number = _described(kind)[0]
    yield number
    yield _bitmap(array) if array.null_count else b""
    if number == _LIST:
        lengths = np.asarray(pc.list_value_length(array).fill_null(0), np.uint64)
        items = array.flatten()
        yield from (np.stack([np.cumsum(lengths) - lengths, lengths], 1).tobytes(), len(items))
        yield from fields(items)
    elif number == _STRUCT:
        yield kind.num_fields
        for field, values in zip(kind, array.flatten(), strict=True):
            yield from (field.name, *fields(values))
    elif number in (_VARCHAR, _BLOB):
        texts = array.cast(pa.binary())
        offsets = np.frombuffer(_values(texts, 4, 1) or bytes(4), np.int32)
        yield (offsets - offsets[0]).tobytes()
        yield memoryview(texts.buffers()[2] or b"")[offsets[0] : offsets[-1]]
    else:
        numbers = array.cast(pa.uint8()) if number == _BOOLEAN else array
        yield _values(numbers, numbers.type.byte_width)


def sql_type(kind: pa.DataType) -> str:
    return _described(kind)[1]


def _described(kind: pa.DataType) -> tuple[int, str]:
    if pa.types.is_dictionary(kind):
        return _described(kind.value_type)
    if isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType):
        return _LIST, f"{sql_type(kind.value_type)}[]"
    if pa.types.is_struct(kind):
        members = ", ".join(f"{identifier(field.name)} {sql_type(field.type)}" for field in kind)
        return _STRUCT, f"STRUCT({members})"
    return _BY_ARROW[kind]


def _values(array: pa.Array, width: int, more: int = 0) -> memoryview:
    whole = memoryview(array.buffers()[1] or b"")
    return whole[array.offset * width : (array.offset + len(array) + more) * width]


def _bitmap(array: pa.Array) -> bytes:
    bits = np.packbits(np.asarray(array.is_valid()), bitorder="little").tobytes()
    return bits + bytes(-len(bits) % 8)


def _read(message: Message, count: int) -> pa.Array:
    number, bitmap = message.number(), message.buffer()
    valid = pa.py_buffer(bitmap) if bitmap else None

    def array(kind: pa.DataType, *buffers: object, **children: list[pa.Array]) -> pa.Array:
        return pa.Array.from_buffers(kind, count, [valid, *map(pa.py_buffer, buffers)], **children)

    if number in _PLAIN:
        return array(_PLAIN[number][1], message.buffer())
    if number in (_VARCHAR, _BLOB):
        kind = pa.string() if number == _VARCHAR else pa.binary()
        return array(kind, message.buffer(), message.buffer())
    if number == _BOOLEAN:
        return array(pa.uint8(), message.buffer()).cast(pa.bool_())
    if number == _NULL:
        return array(pa.int32(), message.buffer())
    if number in (_HUGEINT, _DECIMAL):
        scale = message.number() if number == _DECIMAL else 0
        return array(pa.decimal128(38, scale), _widened(message.buffer(), count))
    if number == _ENUM:
        labels = pa.array([message.text() for _ in range(message.number())], pa.string())
        codes = message.buffer()
        width = len(codes) // count if count else 1
        return labels.take(array(pa.from_numpy_dtype(np.dtype(f"u{width}")), codes))
    if number == _LIST:
        starts, lengths = np.frombuffer(message.buffer(), np.int64).reshape(count, 2).T
        items = _read(message, message.number())
        offsets = np.append(0, np.cumsum(lengths))
        if (starts != offsets[:-1]).any():  # rows may share their items, or have them in any order
            items = items.take(np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths))
        return array(pa.list_(items.type), offsets.astype(np.int32), children=[items])
    if number == _STRUCT:
        members = [(message.text(), _read(message, count)) for _ in range(message.number())]
        kind = pa.struct([(name, values.type) for name, values in members])
        return array(kind, children=[values for _, values in members])
    raise Error("A constant has a type that the extension cannot pass on. Write a number or text.")


def _widened(values: memoryview, count: int) -> object:
    """Integers of any width as those of 128 bits."""
    if len(values) == 16 * count:
        return values
    low = np.frombuffer(values, f"i{len(values) // count}").astype(np.int64)
    return np.stack([low, low >> 63], 1).tobytes()
