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


def test_a_morning_from_the_queue_to_a_published_override(airline, desk, browser):
    page = browser.new_page(http_credentials={"username": "any", "password": desk.password})
    page.set_default_timeout(180_000)
    faults = watch(page, desk.address)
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

    page.get_by_text("Save and publish").click()
    assert "1 flight date solved" in page.inner_text("#published")
    assert f"Override by analyst: closed ({MARKUP})" in page.inner_text("[data-class=M]")
    assert "Published" in page.inner_text("#overrides")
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
    page.close()
    assert faults == []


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
    desk.post("/seen", data={"token": token(desk), "leg": "B", "date": day(12)})
    assert flights(kind="group") == []
    airline.sql("update bookings set seats = 25 where seats = 10")
    assert flights(kind="group") == [("B", str(day(12)))]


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
