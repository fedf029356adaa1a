"""The time zones of stations, and the time that elapses between two readings of their clocks.

A local time is in minutes from the midnight that starts a day, and days count from 1970.
"""

import datetime as dt
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

DAY = 1440  # minutes
EPOCH = dt.date(1970, 1, 1)

_HOUR = 60
_YEARS_OF_CHANGES = range(30 * 365, 90 * 365)  # in days: 2000 to 2059
# A station without a zone may follow any of the common rules of summer time.
_SUMMER_TIMES = ("Europe/Berlin", "America/New_York", "Australia/Sydney")
_NIGHT = 4 * _HOUR  # clocks change before this time of day
_EARTH_RADIUS = 6371  # km
_FASTEST, _SLOWEST = 1250, 600  # km/h from gate to gate; a slow flight may take `_SPARE` longer
_SPARE = 3 * _HOUR


class Hop(NamedTuple):
    """A leg with its times, as on one day."""

    origin: str
    destination: str
    departs: int
    arrives: int  # on the clock
    days: int | None  # after the day of departure, if that is stated
    day: int


class Clocks:
    """A station has the zone that `stations` gives it, or else that of the airport of its code.

    Railways use three-letter codes too. So a code is no airport if most of its legs, taken as
    flights, would be impossibly fast or slow.
    """

    def __init__(self, listed: Mapping[str, str], hops: Iterable[Hop]) -> None:
        self._listed = {code: zone for code, name in listed.items() if (zone := zone_named(name))}
        self._hops = list(hops)

    def zone(self, station: str | None) -> ZoneInfo | None:
        if station in self._listed:
            return self._listed[station]
        airport = _airport(station)
        return ZoneInfo(airport["tz"]) if airport and station not in self._not_airports else None

    def arrival_days(self, hop: Hop) -> int | None:
        """Days from departure to arrival, for a flight of up to 24 hours. None without zones."""
        zones = self.zone(hop.origin), self.zone(hop.destination)
        if zones[0] is None or zones[1] is None:
            return None
        return -((_elapsed(hop._replace(days=0), zones[0], zones[1]) - 1) // DAY)

    def change_days(self, station: str | None) -> int:
        """A bit for each day on which its clocks may change."""
        zone = self.zone(station)
        return change_days((zone.key,) if zone else _SUMMER_TIMES)

    def wait(self, station: str | None, day: int, arrives: int, departs: int) -> int:
        """Elapsed minutes between two local times at a station.

        Where clocks go back and an hour repeats, take the shortest wait that is not negative.
        """
        wait, night = departs - arrives, day + arrives // DAY
        if not (self.change_days(station) >> max(night, 0)) & 0b11:
            return wait
        if zone := self.zone(station):
            waits = [
                wait - _offset(zone, day, departs, late) + _offset(zone, day, arrives, early)
                for early in (0, 1)
                for late in (0, 1)
            ]
            return min((each for each in waits if each >= 0), default=max(waits))
        may_repeat = arrives % DAY < _NIGHT and any(_goes_back(z, night) for z in _SUMMER_TIMES)
        return wait + _HOUR if may_repeat and -_HOUR < wait < 0 else wait

    @cached_property
    def _not_airports(self) -> set[str]:
        votes: dict[str, int] = defaultdict(int)
        for hop in self._hops:
            start, end = _airport(hop.origin), _airport(hop.destination)
            is_flight = bool(start and end and _is_flight(hop, start, end))
            for station, other in (hop[:2], hop[1::-1]):
                if other not in self._listed:
                    votes[station] += 1 if is_flight else -1
        return {station for station, balance in votes.items() if balance < 0}


def zone_named(name: str | None) -> ZoneInfo | None:
    """Of an IANA name such as Europe/Oslo, in any case."""
    key = _zone_keys().get(name.strip().casefold()) if name else None
    return ZoneInfo(key) if key else None


@cache
def _zone_keys() -> dict[str, str]:
    return {key.casefold(): key for key in available_timezones() - {"localtime"}}


def _airport(code: str | None) -> Mapping[str, Any] | None:
    if not (code and re.fullmatch("[A-Z]{3}", code)):
        return None
    return _airports().get(code) or _cities().get(code)


@cache
def _airports() -> Mapping[str, Mapping[str, Any]]:
    import airportsdata

    return airportsdata.load("IATA")


@cache
def _cities() -> Mapping[str, Mapping[str, Any]]:
    """An airport of each city that has a code of its own, such as TYO."""
    import airportsdata

    cities = airportsdata.load_iata_macs()
    return {code: next(iter(city["airports"].values())) for code, city in cities.items()}


def _is_flight(hop: Hop, start: Mapping[str, Any], end: Mapping[str, Any]) -> bool:
    elapsed = _elapsed(hop, ZoneInfo(start["tz"]), ZoneInfo(end["tz"]))
    elapsed = elapsed % DAY if hop.days is None else elapsed
    north, south = math.radians(start["lat"]), math.radians(end["lat"])
    across = math.cos(north) * math.cos(south) * math.cos(math.radians(start["lon"] - end["lon"]))
    distance = _EARTH_RADIUS * math.acos(min(math.sin(north) * math.sin(south) + across, 1))
    return _HOUR * distance / _FASTEST <= elapsed <= _HOUR * distance / _SLOWEST + _SPARE


def _elapsed(hop: Hop, start: ZoneInfo, end: ZoneInfo) -> int:
    arrives = hop.arrives + DAY * (hop.days or 0)
    ahead = _offset(end, hop.day, arrives, fold=1) - _offset(start, hop.day, hop.departs)
    return arrives - hop.departs - ahead


def _offset(zone: ZoneInfo, day: int, minutes: int, fold: int = 0) -> int:
    """Minutes ahead of UTC. `fold` is 1 for the second pass through a repeated hour."""
    moment = dt.datetime(1970, 1, 1) + dt.timedelta(days=day, minutes=minutes)
    return (zone.utcoffset(moment.replace(fold=fold)) or dt.timedelta()) // dt.timedelta(minutes=1)


def _goes_back(key: str, day: int) -> bool:
    return _offset(ZoneInfo(key), day, DAY // 2) < _offset(ZoneInfo(key), day - 1, DAY // 2)


@cache
def change_days(keys: tuple[str, ...]) -> int:
    """A bit for each day on which the clocks of one of these zones change."""
    days = 0
    for zone in map(ZoneInfo, keys):
        for week in _YEARS_OF_CHANGES[::7]:
            if _offset(zone, week, DAY // 2) != _offset(zone, week + 7, DAY // 2):
                for day in range(week + 1, week + 8):
                    days |= (
                        _offset(zone, day - 1, DAY // 2) != _offset(zone, day, DAY // 2)
                    ) << day
    return days
