"""What people call a domain's entities, where their keys are only ids."""

import base64
import json
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Names:
    """Kept packed, since few queries need them."""

    origin: str  # the table and column that they were read from
    packed: str  # a JSON list, deflated, in base 64

    @classmethod
    def of(cls, origin: str, names: Sequence[str | None]) -> "Names":
        text = json.dumps(names, ensure_ascii=False, separators=(",", ":"))
        return cls(origin, base64.b64encode(zlib.compress(text.encode(), 1)).decode())

    @cached_property
    def values(self) -> list[str | None]:
        """(entity), None for one that has no name."""
        return list(json.loads(zlib.decompress(base64.b64decode(self.packed))))

    def shown(self, entity: int, key: str) -> str:
        name = self.values[entity]
        return key if name is None else f"{name} ({key})" if name in self._shared else name

    @cached_property
    def _shared(self) -> set[str | None]:
        return {name for name, count in Counter(self.values).items() if count > 1}
