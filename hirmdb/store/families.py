"""The families of arrays in the samples, as named arrays of the folder 'fit'.

An array is at NAME/SAMPLE/KEY, or in a packed family within NAME/SAMPLE/values, where
NAME/SAMPLE/index says. The loadings alone are a column of `_assignments`.
"""

from collections import defaultdict
from collections.abc import Iterator

from hirmdb.core.effects import LOADINGS
from hirmdb.core.family import FAMILIES, families
from hirmdb.core.system import Array, Key, Sample
from hirmdb.store.arrays import Arrays


def named(sample: Sample, number: int) -> Iterator[tuple[str, Array]]:
    for family in families(sample):
        folder = f"{family.name}/{number}"
        if family.axes is None:
            yield from zip(
                (f"{folder}/index", f"{folder}/values"), family.packed(sample), strict=True
            )
        elif family is not LOADINGS:
            for key, array in sorted(family.of(sample).items()):
                yield (
                    "/".join([folder, *map(str, family.named(key).values())]),
                    family.stored(array),
                )


def read(arrays: Arrays) -> dict[int, dict[str, dict[Key, Array]]]:
    """By sample, from all the arrays that are left."""
    found: dict[int, dict[str, dict[Key, Array]]] = defaultdict(dict)
    for path in sorted(arrays.names()):
        name, number, *key = path.split("/")
        family, own = FAMILIES[name], found[int(number)].setdefault(name, {})
        if family.axes is not None:
            own[family.keyed([*map(int, key)])] = arrays.take(path).astype(family.dtype, copy=False)
        elif key == ["index"]:
            own |= family.unpacked(arrays.take(path), arrays.take(f"{name}/{number}/values"))
    return found
