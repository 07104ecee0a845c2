"""Columns that are not numbers, gathered a block at a time: labels, dates and clock times."""

import re
from array import array
from collections import defaultdict
from datetime import UTC, datetime
from functools import reduce
from itertools import count

import numpy as np
from numpy.typing import NDArray

from numeric.files.stamps import DAY

_MOMENT = re.compile(
    r"(.*?),?[ T_]*(?:(?<![\d:])(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?"
    r" ?(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?)?",
    re.IGNORECASE,
)
_DATES = [
    "%Y %m %d",
    "%Y %m",
    *(
        f"{start} {year}"
        for year in ("%Y", "%y")
        for start in ("%d %m", "%m %d", "%d %b", "%d %B", "%b %d", "%B %d")
    ),
]


class Labels:
    """A column of text, each distinct cell held once."""

    def __init__(self) -> None:
        self.levels: defaultdict[str, int] = defaultdict(count().__next__)
        self.codes = array("i")

    def extend(self, cells: list[str] | NDArray[np.bytes_]) -> None:
        """Take strings, or ASCII that is padded to a multiple of 8 bytes."""
        self.codes.frombytes(self._encode(cells).tobytes())

    def _encode(self, cells: list[str] | NDArray[np.bytes_]) -> NDArray[np.intc]:
        if isinstance(cells, list):
            return np.fromiter(map(self.levels.__getitem__, cells), np.intc, len(cells))
        # Group the cells by a hash, and look up one of each group.
        words = cells.view("u8").reshape(len(cells), -1).T
        keys = reduce(lambda key, word: key * 1_000_003 + word, words)
        ordered = np.sort(keys)
        distinct = ordered[np.r_[True, ordered[1:] != ordered[:-1]]]
        group = np.searchsorted(distinct, keys)
        examples = np.empty(len(distinct), cells.dtype)
        examples[group] = cells
        if examples[group].tobytes() != cells.tobytes():
            return self._encode(cells.astype(str).tolist())
        return self._encode(examples.astype(str).tolist())[group]

    def finish(self) -> NDArray:
        levels = [level.strip() for level in self.levels]
        short = max(map(len, levels)) <= 8
        return np.array(levels, dtype=str if short else object)[np.asarray(self.codes)]


class Moments:
    """A column of dates or clock times, as seconds. A cell that is neither raises ValueError."""

    def __init__(self) -> None:
        self.dates = Labels()
        self.seconds = array("d")
        self.doubtful = False  # whether day and month could be the other way round

    def extend(self, cells: list[str]) -> None:
        if not self._extend_iso(cells):
            self.dates.extend([self._take_clock(cell.strip()) for cell in cells])

    def _extend_iso(self, cells: list[str]) -> bool:
        """NumPy reads ISO 8601 quickly, but warns of a zone."""
        text = "\n".join(cells) + "\n"
        if text.count("-") != 2 * len(cells) or "+" in text or " \n" in text:
            return False
        if not re.match(r"\d{4}-\d\d-\d\d([T ][\d:.]+Z?)?\n", text):
            return False
        if "Z" in text:
            cells = [cell.removesuffix("Z") for cell in cells]
        try:  # From strings: NumPy crashes on a bad date in a long array of bytes.
            moments = np.array(cells, dtype="datetime64[us]")
        except ValueError:
            return False
        self.seconds.frombytes((moments.astype(np.int64) / 1e6).tobytes())
        self.dates.codes.extend(array("i", [self.dates.levels["1970-01-01"]]) * len(cells))
        return True

    def _take_clock(self, cell: str) -> str:
        """Store the time of day, and return the date."""
        match = _MOMENT.fullmatch(cell)
        if not cell or not match:
            raise ValueError(f"{cell!r:.40} is not a date or a time")
        date, hours, minutes, seconds, half, sign, zone_hours, zone_minutes = match.groups("")
        hour = int(hours or 0)
        if half:
            hour = hour % 12 + (12 if half.upper() == "PM" else 0)
        zone = int(f"{sign}1") * (60 * int(zone_hours or 0) + int(zone_minutes or 0))
        minute = 60 * hour + int(minutes or 0) - zone
        self.seconds.append(60 * minute + float(seconds.replace(",", ".") or 0))
        return date

    @property
    def undated(self) -> bool:
        return list(self.dates.levels) == [""]

    def finish(self) -> NDArray[np.float64]:
        seconds, dates = np.frombuffer(self.seconds), list(self.dates.levels)
        if self.undated:
            midnights = np.diff(seconds, prepend=seconds[0]) < -DAY / 2
            return seconds + DAY * np.cumsum(midnights) if seconds.max() < DAY else seconds
        readings = [days for form in _DATES if (days := _read_dates(dates, form)) is not None]
        if not readings:
            raise ValueError("its dates follow no one format")
        # Of 1/2, 1/3, 1/4 as days or as months, the days lie closer together.
        days = min(readings, key=lambda days: np.abs(np.diff(days)).sum())
        self.doubtful = any(np.ptp(other - days) for other in readings)
        return seconds + days[np.asarray(self.dates.codes)]


def _read_dates(dates: list[str], form: str) -> NDArray[np.float64] | None:
    try:
        days = [datetime.strptime(re.sub(r"[-/., ]+", " ", date), form) for date in dates]
    except ValueError:
        return None
    return np.array([day.replace(tzinfo=UTC).timestamp() for day in days])
