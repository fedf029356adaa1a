import pytest

from yieldtree.tasks.warehouse.timetable import time_in, weekdays_in, written_weekdays

WEEKDAYS = {
    "1.3.5..": "135|1 3 5|1,3,5|1-3-5--|1030500|1010100|M.W.F..|YNYNYNN|Mon Wed Fri|mo/we/fr|135.0"
    "|Monday, Wednesday and Friday|Mo Mi Fr|Mon-Wed-Fri",
    "12345..": "1-5|Mon-Fri|mon to fri|weekdays|X67|daily except Sat, Sun",
    "1234567": "daily|1234567|1111111|MTWTFSS",
    "1...567": "Fri-Mon|Mon, Fri-Sun",
    ".2.4...": "Tue Thu|Tues, Thurs|Tuesdays & Thursdays| 2 4   ",
    "......7": "7|Sun|Su",
}


@pytest.mark.parametrize("days", WEEKDAYS)
def test_weekdays_as_people_write_them(days):
    texts = [days, *WEEKDAYS[days].split("|")]
    assert {text: weekdays_in(text) for text in texts} == dict.fromkeys(texts, weekdays_in(days))
    assert written_weekdays(weekdays_in(days)) == days


def test_unclear_weekdays_are_not_guessed():
    texts = ["0,2,4", "138", "T", "S", ".......", "10100", "Mon Fri-Sun", "often", "10-12"]
    assert [text for text in texts if weekdays_in(text)] == []


def test_times_as_people_write_them():
    right = {
        "07:05": "07:05|7:05|0705|705|705.0|07:05:00|7.05|7h05|7:05 AM|0.295139",
        "00:40": "0040|40|12:40 am",
        "22:00": "10 pm|10:00 p.m.|2200",
        "06:10+1": "06:10+1|0610 +1|6:10 (+1)",
        "00:00+1": "24:00",
        "01:00+2": "49:00:00",
        "None": "7|15|250:00|0760|13 pm|noon",
    }
    for time, texts in right.items():
        assert {str(time_in(text)) for text in texts.split("|")} == {time}
