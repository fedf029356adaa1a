"""The desk, through its pages."""

import os
import re
import socket

import duckdb
import httpx
import pytest

from tests.browser import check_it_fits_a_phone, traces, watch
from tests.flows.flights import AS_OF, QUICK, day
from tests.published import MARKUP
from yieldtree.flows.cli.desk import serving
from yieldtree.flows.cli.server.secret import read_secret
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.warehouse.work_folder import WorkFolder


@pytest.fixture
def desk(airline):
    """A client that is signed in. A group booked on B last night."""
    airline.sql(
        "insert into bookings (departure_date, itinerary, fare_class, pos, booked_on, seats) "
        "values (?, 'B', 'Q', 'WEB', ?, 10)",
        *(day(12), AS_OF),
    )
    with serving(airline.path, None, [*QUICK, "desk.port=0"]) as address:
        auth = tuple(read_secret(WorkFolder(airline.path).secret).split(":"))
        with httpx.Client(base_url=address, auth=auth, trust_env=False, timeout=60) as client:
            client.address, client.password = address, ":".join(auth)
            yield client


def token(desk):
    return re.search(r'name="token" value="(.*?)"', desk.get("/").text)[1]


@pytest.fixture
def page(desk, browser):
    """A script error fails the test. A refused form is none."""
    page = browser.new_page(http_credentials={"username": "any", "password": desk.password})
    page.set_default_timeout(180_000)
    faults = watch(page, desk.address)
    yield page
    page.close()
    assert [each for each in faults if not re.search("status of (400|503)", str(each))] == []


def fill(form, **values):
    for name, value in values.items():
        field = form.locator(f"[name={name}]")
        is_list = field.evaluate("field => field.tagName == 'SELECT'")
        (field.select_option if is_list else field.fill)(str(value))


def fault_beside(form, name):
    return form.locator(f"label:has([name={name}]) .fault").inner_text()


def test_a_morning_from_the_queue_to_a_published_override(airline, desk, page):
    page.goto(f"{desk.address}/sign-in")
    check_it_fits_a_phone(page)
    row = page.locator("#queue tr", has_text="Groups booked 10 seats")
    row.locator("a.flight").click()

    page.wait_for_selector("#band .main-svg")
    curve = traces(page, "band")["Booked"]
    held = (
        "select sum(seats) from bookings where itinerary = 'B' and departure_date = $1 "
        "and booked_on <= $2 and coalesce(cancelled_on > $2, true)"
    )
    assert curve["x"][-1] == 12
    assert curve["y"][-2:] == [airline.sql(held, day(12), day(n))[0][0] for n in (-1, 0)]
    check_it_fits_a_phone(page)

    form = page.locator("#override")
    form.locator("[name=fare_class]").select_option("M")
    form.locator("[name=reason]").fill(MARKUP)
    form.locator("[name=author]").fill("analyst")
    form.get_by_text("Preview").click()
    previewed = page.locator("tr", has_text=re.compile("BECOM")).inner_text()
    assert previewed.strip().endswith("→ 0")
    assert airline.sql("select count(*) from analyst_overrides") == [(0,)]

    page.get_by_text("Change it").click()
    assert form.locator("[name=reason]").input_value() == MARKUP
    form.get_by_text("Preview").click()
    page.get_by_text("Save and publish").click()
    assert page.inner_text("#published") == "Published. Run 2 solved 1 flight date again."
    assert f"Override by analyst: closed ({MARKUP})" in page.inner_text("[data-class=M]")
    assert "Holds" in page.inner_text("#overrides")
    assert re.search(r"class M \d+ → 0", page.inner_text("#events"))
    assert page.locator("img").count() == 0
    closed = (
        "select authorized from authorizations where (leg, departure_date, fare_class) = (?, ?, ?)"
    )
    assert airline.sql(closed, "B", day(12), "M") == [(0,)]
    assert (
        desk.address
        in httpx.post(
            f"{os.environ['PREFECT_API_URL']}/artifacts/filter",
            json={"sort": "CREATED_DESC", "limit": 50},
        ).text
    )

    page.locator("#reasons").get_by_text("Seen").click()
    page.wait_for_selector(".tabs")
    assert row.count() == 0
    page.locator(".tabs").get_by_text("Seen").click()
    row.wait_for()


def test_slips_are_caught_and_the_form_keeps_what_was_typed(airline, desk, page):
    page.goto(f"{desk.address}/flight?leg=A&date={day(8)}")
    form, stored = page.locator("#override"), "select authorized from analyst_overrides"
    save = form.get_by_text("Save for the next run")
    fill(form, action="demand_factor")
    assert form.locator("[name=fare_class] :checked").inner_text() == "All classes"
    fill(form, action="capacity", value="30.5", reason="Weight")
    save.click()
    assert fault_beside(form, "value") == "Enter a whole number."
    fill(form, value=300, until=day(3))
    save.click()
    assert fault_beside(form, "until") == "The last date lies before the first."
    fill(form, until="")
    save.click()
    assert "300 authorised on 30 seats is 10.0 times" in page.inner_text(".notice")
    page.get_by_text("Change it").click()
    assert form.locator("[name=value]").input_value() == "300"
    assert airline.sql(stored) == []
    save.click()
    page.get_by_text("Yes, I mean it").dblclick()
    assert "300 authorised" in page.inner_text("#overrides")
    assert airline.sql(stored) == [(300,)]

    quote = page.locator("#quote")
    fill(quote, seats=31)
    quote.get_by_role("button").click()
    assert "has 30 seats in all, for 31 passengers" in quote.locator(".fault").inner_text()
    assert quote.locator("[name=seats]").input_value() == "31"

    page.set_viewport_size({"width": 390, "height": 800})
    table = page.locator(".scroll:has(#itineraries)")
    assert table.evaluate("table => (table.scrollLeft = 999, table.scrollLeft)") > 50
    assert table.locator("td").first.bounding_box()["x"] == pytest.approx(
        table.bounding_box()["x"], abs=2
    )

    page.goto(f"{desk.address}/?first={day(12)}&last={day(8)}")
    assert fault_beside(page, "last") == "The last date lies before the first."
    assert "No flight" not in page.content()


def test_a_rule_sent_while_a_run_publishes_is_kept_for_another_try(airline, desk, page):
    page.goto(f"{desk.address}/overrides?leg=A")
    form, folder = page.locator("#rule"), WorkFolder(airline.path)
    fill(form, action="min_fare", value="low", weekdays="someday", min_load=50, reason="Floor")
    form.get_by_text("Save for the next run").click()
    assert fault_beside(form, "weekdays").startswith("Name weekdays like Fri")
    assert fault_beside(form, "value") == "Enter a number."
    fill(form, value=100, weekdays="Fri")
    with folder.exclusive(print), duckdb.connect(airline.path):
        folder.unfinished.touch()
        form.get_by_text("Save for the next run").click()
        assert "A run is" in page.inner_text(".message")
    page.get_by_text("Try again").click()
    assert "leg A, on Fridays, once 50% full: no fare under 100.00" in page.inner_text("#overrides")
    check_it_fits_a_phone(page)


def test_a_form_that_arrives_twice_acts_once(airline, desk):
    form = {"token": token(desk), "action": "close", "fare_class": "Q", "reason": "Policy"}
    form |= {"form": "rule", "step": "save", "once": "a"}
    assert [desk.post("/rule", data=form).status_code for _ in range(2)] == [303, 303]
    assert "says the same already" in desk.post("/rule", data=form | {"once": "b"}).text
    assert airline.sql("select count(*) from analyst_rules") == [(1,)]


def test_it_answers_only_its_own_user_pages_and_forms(airline, desk):
    form = {"leg": "A", "date": day(8), "action": "close", "fare_class": "Q", "reason": "Fair"}
    signed = form | {"token": token(desk), "step": "save"}
    assert desk.get("/", auth=None).status_code == 401
    assert desk.post("/override", data=signed, auth=("yieldtree", "wrong")).status_code == 401
    assert desk.get("/", headers={"host": "elsewhere.test"}).status_code == 403
    assert desk.post("/override", data=signed, headers={"origin": "null"}).status_code == 403
    assert desk.post("/override", data=form | {"step": "save"}).status_code == 403
    assert desk.post("/override", data=signed | {"until": "soon"}).status_code == 400
    assert airline.sql("select count(*) from analyst_overrides") == [(0,)]
    assert desk.post("/override", data=signed).status_code == 303
    assert "1 change of overrides is not published yet" in desk.get("/overrides").text
    assert "no leg" in desk.get("/flight", params={"leg": "C", "date": day(8)}).text


def test_it_gives_way_to_a_run_and_says_so(airline, desk):
    folder, signed = WorkFolder(airline.path), {"token": token(desk)}
    with folder.exclusive(print):
        folder.unfinished.touch()
        assert "A run is under way" in desk.get("/seats").text
        trial = desk.post("/whatif", data=signed | {"leg": "A", "date": day(8), "capacity:ECO": 9})
        assert (trial.status_code, "Try again" in trial.text) == (503, True)
        with duckdb.connect(airline.path):
            busy = desk.get("/")
        assert (busy.status_code, "A run is publishing" in busy.text) == (503, True)
    assert desk.get("/").status_code == 200


def test_the_queue_is_filtered_and_what_was_seen_returns_with_news(airline, desk):
    def flights(**query):
        return re.findall(r'leg=(\w)&amp;date=([\d-]+)"', desk.get("/", params=query).text)

    assert sorted(flights(show="all", route="b", first=day(3))) == [
        ("B", str(day(n))) for n in (8, 12)
    ]
    desk.post("/seen", data={"token": token(desk), "row": f"{day(12)} B"})
    assert flights(kind="group") == []
    airline.sql("update bookings set seats = 25 where seats = 10")
    assert flights(kind="group") == [("B", str(day(12)))]


def test_a_markets_day_has_its_departures_side_by_side(airline, desk, page):
    page.goto(f"{desk.address}/market")
    assert "Give those in legs or flights" in page.inner_text(".empty")
    airline.sql("update legs set origin = 'OSL', destination = ?", MARKUP)
    airline.sql(
        "insert into flights (leg, first_date, last_date, compartment, capacity, departs, arrives) "
        "values ('A', $1, $2, 'ECO', 30, '23:10', '00:40'), ('B', $1, $2, 'ECO', 30, '06:05', '')",
        *(day(-40), day(12)),
    )
    page.goto(f"{desk.address}/flight?leg=A&date={day(8)}")
    page.get_by_text("all departures").click()
    rows = page.locator("#journeys tbody tr")
    assert rows.locator("td:first-child b").all_inner_texts() == [
        "06:05",
        "23:10\N{EN DASH}00:40+1",
    ]
    figures = airline.sql(
        "select fares.fare, fares.seats, sum(booked), sum(demand_to_come) from open_fares as fares "
        "join protection_levels using (departure_date, itinerary) where departure_date = ? "
        "group by itinerary, fares.fare, fares.seats order by itinerary desc",
        day(8),
    )
    for row, (fare, seats, booked, demand) in zip(rows.all(), figures, strict=True):
        _, load, *cells = (text.split() for text in row.locator("td").all_inner_texts())
        assert load[1:4] == [str(booked), "of", "30"]
        assert [cells[n][0] for n in (0, 1, 3, 4)] == [
            *(f"{fare:.2f}", str(seats), str(booked), f"{demand:.1f}")
        ]
    check_it_fits_a_phone(page)
    page.get_by_text("Day after").click()
    assert "Nothing is on sale in this market" in page.inner_text(".empty")
    refused = desk.get("/market", params={"origin": "OSL", "destination": "BGO"})
    assert (refused.status_code, "No itinerary leads from OSL to BGO" in refused.text) == (
        400,
        True,
    )


def test_a_port_that_is_taken_stops_the_command_but_not_serve(airline):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with (
            pytest.raises(InputError, match="--port"),
            serving(airline.path, None, [f"desk.port={port}"]),
        ):
            pass
        with serving(airline.path, None, [f"desk.port={port}"], any_port=True) as address:
            assert httpx.get(address, trust_env=False).status_code == 401
