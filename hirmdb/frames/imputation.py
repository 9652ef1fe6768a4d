"""A model of one frame, for filling that frame's own gaps."""

from collections.abc import Mapping
from typing import Any, Self

from hirmdb.frames.filling import Filling
from hirmdb.frames.statements import add_view, create_model, open_database
from hirmdb.frames.table import FrameTable


class Imputation:
    """Fits on entry. `name` is what messages call the frame, and helps to guess its key."""

    def __init__(self, frame: Any, name: str, options: Mapping[str, Any]) -> None:
        self.name, self.options = name, options
        self.table = FrameTable(frame, missing=options.get("missing"))
        self.filling = Filling.of(self.table, options)

    def __enter__(self) -> Self:
        self.table.warn_of_markers()
        self.db = open_database()
        try:
            add_view(self.db, self.name, self.table, self.options)
            create_model(self.db, self.name, self.table, self.options)
        except BaseException:
            self.db.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.db.close()

    def completions(self) -> list[Any]:
        """One frame, or one for each draw."""
        return self.filling.completions(self.db, self.name, self.table)
