"""Files of standing rules, and columns that would narrow an instruction."""

import pytest

from tests.warehouse.inputs import REFERENCE, day
from yieldtree.tasks.domain.errors import InputError


def test_rules_are_stored_in_one_spelling_amended_and_undone(regional):
    header = "action,value,leg,fare_class,weekdays,min_load\n"
    regional.load(**REFERENCE, rules=f"{header}Close,,A,T,Fri,\nMax seats,4,,T,Mon-Wed,80%")
    query = "select action, value, weekdays, min_load from rules order by all"
    first = [("close", None, "....5..", None), ("max_seats", 4, "123....", 0.8)]
    assert regional.sql(query) == first
    regional.load(rules_20270301=f"{header}max_seats,6,,T,123,0.8")
    assert regional.sql(query) == [first[0], ("max_seats", 6, "123....", 0.8)]
    regional.undo()
    assert regional.sql(query) == first
    assert "idle_rule" in regional.load(rules="action,leg,fare_class\nclose,Z,F")


def test_every_impossible_rule_is_named(regional):
    rows = {
        "shut,,,,": "'shut' is not close, open",
        "max_seats,,A,,": "needs a value",
        "max_seats,2.5,B,,": "'2.5' is not a whole number",
        "close,3,B,,": "has no meaning with close",
        "close,,Y,,": "'Y' is an unknown leg",
        "close,,A,80,": "write it like 0.8 or 80%",
        "close,,A,,Frei Tag": "names no weekdays",
        "close,,Z,,\nopen,,Z,,": "conflicts with a rule that closes",
        "min_fare,90,Z,,\nmin_fare,95,Z,,": "'95' conflicts with another rule",
    }
    with pytest.raises(InputError) as refusal:
        regional.load(**REFERENCE, rules="\n".join(["action,value,leg,min_load,weekdays", *rows]))
    assert [problem for problem in rows.values() if problem not in str(refusal.value)] == []


def test_a_column_that_would_narrow_an_instruction_is_refused(regional):
    regional.load(**REFERENCE)
    override = f"departure_date,max_level,{{}}\n{day(9)},0,{{}}"
    for heading in ("leg", "Cabin", "flightNo", "weekdays", "itinery", "days_before"):
        with pytest.raises(InputError, match=f"'{heading}'.*may narrow its row"):
            regional.load(overrides=override.format(heading, "A"))
    with pytest.raises(InputError, match="may narrow its row"):
        regional.load(rules="action,Wagen\nclose,7")
    regional.load(overrides=override.format("leg,Entered by,team", ",Ops,North"))
    regional.load(rules="id,action,note on flight\n1,close,fair")
    assert regional.sql("select count(*) from overrides, rules") == [(1,)]
