"""A stored model, ready for questions."""

import warnings
from functools import cached_property

import pyarrow as pa

from hirmdb.base.errors import DataWarning
from hirmdb.core.across import Across
from hirmdb.core.insight.agreement import Agreement, judge
from hirmdb.core.insight.beliefs import Beliefs
from hirmdb.core.insight.reasons import Reasons
from hirmdb.core.posterior import Batch, Prediction
from hirmdb.rules import Rulebook
from hirmdb.store import StoredModel


class Model:
    def __init__(self, stored: StoredModel) -> None:
        self.stored = stored
        self.catalog = stored.catalog
        self.system = stored.system
        self.posterior = Across(stored.system, stored.fit.samples)
        self.rules = Rulebook(stored.catalog, self.posterior)
        self._warned: dict[str, object] = {}
        self.last_answer: tuple[list[object], pa.Array] | None = None  # to one row's arguments

    @cached_property
    def agreement(self) -> Agreement:
        return judge(self.system, self.stored.fit)

    @cached_property
    def beliefs(self) -> Beliefs:
        return Beliefs(self.posterior)

    @cached_property
    def reasons(self) -> Reasons:
        return Reasons(self.posterior)

    def predict(self, relation: int, batch: Batch) -> Prediction:
        """The mean of what users know as a number, and else the code of the likeliest level."""
        amounts = self.catalog.relations[relation].amounts
        if amounts is None:
            return self.posterior.predict(relation, batch)
        return self.posterior.predict_amount(relation, batch, amounts)

    def warn_once(self, topic: str, message: str) -> None:
        """Once per statement, however many batches and threads come upon the same thing."""
        mine = object()
        if self._warned.setdefault(topic, mine) is mine:
            warnings.warn(message, DataWarning, stacklevel=2)

    def warn_of_label(self, label: str) -> None:
        self.warn_once(
            "",
            f"The model has no relation {label!r}, so it has no answer for such rows. "
            "DESCRIBE MODEL lists the relations.",
        )

    def start_statement(self) -> None:
        self._warned.clear()
        self.last_answer = None
