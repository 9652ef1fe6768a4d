"""The days and hours on which a column's dates fall: weekdays, office hours, ends of months."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Floats
from hirmdb.rules.support import nearest

DAY = 86_400.0
_DAYS = 50  # distinct ones, before a weekday that never occurs is no accident
_MONTHS = 5  # likewise, for a day of the month
_INSTANTS = 150  # likewise, for an hour
_FEW_TIMES = 3  # of day, such as midnight in winter and in summer time
_LATEST = 1e7  # days from 1970


@dataclass(frozen=True, eq=False)
class Calendar:
    day: float  # its length, in the column's units
    instants: Floats  # observed ones, sorted
    hours: NDArray[np.bool_]  # (hour): those in which a fill may keep its own time of day
    weekdays: Floats  # days from 1970, modulo 7, that occur; also a week earlier and later
    monthly: int | None  # all days are so many after the first of a month

    @classmethod
    def of(cls, observed: Floats, day: float) -> "Calendar":
        instants = np.unique(observed)
        days, times = np.unique(np.floor(instants / day)), instants % day
        hours = np.ones(24, np.bool_)
        if len(days) >= _DAYS and len(np.unique(times)) <= _FEW_TIMES:
            hours[:] = False
        elif len(instants) >= _INSTANTS:
            hours = np.bincount((times / day * 24).astype(np.intp) % 24, minlength=24) > 0
        weekdays = np.unique(days % 7) if len(days) >= _DAYS else np.arange(7.0)
        shifts = (n for n in (0, -1) if (_first_of_month(days - n) == days - n).all())
        monthly = next(shifts, None) if len(days) >= _MONTHS else None
        return cls(day, instants, hours, np.ravel(weekdays + np.array([[-7], [0], [7]])), monthly)

    def snap(self, values: Floats) -> Floats:
        """An odd hour gives way to that of the nearest observed instant."""
        days, times = np.floor(values / self.day), values % self.day
        usual = self.hours[np.nan_to_num(times / self.day * 24).astype(np.intp) % 24]
        times = np.where(usual, times, nearest(self.instants, values) % self.day)
        if self.monthly is None:
            days += nearest(self.weekdays, days % 7) - days % 7
        else:
            days = _first_of_month(days + 15) + self.monthly + 0 * days
        return np.clip(days * self.day + times, *self._ends(values))

    def _ends(self, values: Floats) -> tuple[Floats, Floats]:
        """What lay within the observed range stays there."""
        first, last = self.instants[[0, -1]]
        return np.where(values >= first, first, -np.inf), np.where(values <= last, last, np.inf)


def _first_of_month(days: Floats) -> Floats:
    dates = np.nan_to_num(days).clip(-_LATEST, _LATEST).astype(np.int64).astype("M8[D]")
    return dates.astype("M8[M]").astype("M8[D]").astype(np.float64)
