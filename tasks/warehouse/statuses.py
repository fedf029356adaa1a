"""What the status codes and passenger types of reservation systems mean."""

import re
from typing import Literal, TypeAlias

from yieldtree.tasks.domain.spelling import plain
from yieldtree.tasks.settings.files import LoadSettings

Meaning: TypeAlias = Literal["live", "cancelled", "no_show", "ignored"]

UNKNOWN_STATUS = (
    "is an unknown status; say what it means with the setting load.status_codes, as live, "
    "cancelled, no_show or ignored"
)

# Codes of airlines (AIRIMP), of Indian Railways and of hotel systems, then plain words.
_CODES: dict[Meaning, str] = {
    "live": (
        "HK KK KL TK RR SS OK CNF RAC DEF GTD "
        "active arrived boarded booked changed checkedin checkedout checkin checkout completed "
        "confirmed definite departed duein dueout flown guaranteed inhouse issued live modified "
        "paid reconfirmed reserved stayed ticketed traveled travelled used"
    ),
    "cancelled": (
        "XX XK XL XR HX UN UC NO CAN CNL CX CXL CANX "
        "cancel cancelation canceled cancellation cancelled expired refunded void voided"
    ),
    "no_show": "NS NOSH noshow noshowed",
    # Waiting, asking, a passive copy of another segment, or on a lap: no seat is held.
    "ignored": (
        "HL LL TL UU US DL GL PL HN NN PN TN RQ SA WL GNWL PQWL RLWL TQWL "
        "declined denied enquiry inquiry onrequest rejected requested standby "
        "waiting waitinglist waitlist waitlisted "
        "GK PK AK MK YK passive "
        "INF INFT JNF ITF INE baby infant lap lapchild lapinfant"
    ),
}
_SEATED = re.compile(r"adt|adult|chd|chld|child|c(nn|\d\d)|ins|yth|youth|src|senior|stu|student")
_USUAL = {plain(code): meaning for meaning, codes in _CODES.items() for code in codes.split()}
_COUNTED = re.compile(r"([a-z]{2,4})\d{1,3}")  # HK2 holds two seats; WL14 is a place in the queue


def meaning_of(status: str, settings: LoadSettings) -> Meaning | None:
    """None if it is unknown. The user's codes win, and case and punctuation do not matter."""
    if status in settings.status_codes:
        return settings.status_codes[status]
    if not status.strip():
        return "live"
    known = _USUAL | {plain(code): meaning for code, meaning in settings.status_codes.items()}
    code = plain(status)
    if code not in known and (counted := _COUNTED.fullmatch(code)):
        code = counted[1]
    return known.get(code) if code else None


def holds_a_seat(passenger_type: str, settings: LoadSettings) -> bool | None:
    """Whether a passenger type takes a seat. None if it is unknown; callers then assume so."""
    if (meaning := meaning_of(passenger_type, settings)) in ("live", "ignored"):
        return meaning == "live"
    return True if _SEATED.fullmatch(plain(passenger_type)) else None
