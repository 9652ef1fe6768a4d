"""Checksums of what a model means, whatever the order and the encoding of its rows."""

import hashlib
import zlib
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from hirmdb.catalog import Catalog
from hirmdb.core.effects import FACTORS, TRAITS
from hirmdb.core.system import Fit, System
from hirmdb.store import families

# These have the places in the sum that format 1 gave them. All other families come after.
_FIRST = ("loadings", "factors", "parameters", "traits")


def of_catalog(description: NDArray[np.uint8], catalog: Catalog) -> str:
    digest = _Digest()
    digest.add("u1", description)
    for domain in catalog.domains:
        names = domain.entities.values.cast(pa.large_string())
        digest.add("i8", pc.binary_length(names), domain.fingerprints)
        first, last = np.frombuffer(names.buffers()[1], np.int64)[
            [names.offset, names.offset + len(names)]
        ]
        digest.add("u1", np.frombuffer(names.buffers()[2] or b"", np.uint8)[first:last])
    return digest.text()


def of_fit(system: System, fit: Fit) -> str:
    digest = _Digest()
    for relation in system.relations:
        digest.add("i4", relation.keys)
        digest.add(relation.values.dtype.str[1:], relation.values)
    for sample in fit.samples:
        digest.add("i8", [sample.chain, sample.tie_seed], sample.subsystems)
        digest.add("f8", [sample.log_score, sample.concentration])
        digest.add("f8", sample.hyperparameters, sample.loadings)
        for place, partition in sorted(sample.partitions.items()):
            digest.add("i4", place, partition.clusters)
            digest.add("f8", partition.concentration)
            factors = FACTORS.of(sample).get(place)
            digest.add("f2", None if factors is None else FACTORS.stored(factors))
        for number, parameters in sorted(sample.arrays.get("parameters", {}).items()):
            digest.add("f8", number, parameters)
        for (number, argument), traits in sorted(TRAITS.of(sample).items()):
            digest.add("i8", *([] if argument else [number]))
            digest.add("f2", TRAITS.stored(traits))
        later = {name: own for name, own in sample.arrays.items() if name not in _FIRST}
        for name, array in families.named(replace(sample, arrays=later), 0):
            digest.add("u1", list(name.encode()))
            digest.add(array.dtype.str[1:], array)
    for trace in fit.traces:
        digest.add("i8", [trace.chain, trace.burn_in], trace.subsystems, trace.clusters)
        digest.add("f8", trace.log_score)
    return digest.text()


class _Digest:
    """SHA-256 of each array's type, shape and CRC-32, which is many times quicker to take."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add(self, dtype: str, *arrays: ArrayLike | None) -> None:
        for given in arrays:
            array = np.ascontiguousarray([] if given is None else given, "<" + dtype)
            content = zlib.crc32(array.ravel().view(np.uint8).data)
            self._hash.update(f"{dtype}{array.shape}{content};".encode())

    def text(self) -> str:
        return self._hash.hexdigest()[:32]
