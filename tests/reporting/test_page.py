import duckdb
import pytest

from tests.browser import check_it_fits_a_phone, traces, watch
from tests.published import AGENT, AS_OF, CLASS_Q, FRIDAY, MARKUP, SATURDAY, SMALL, THURSDAY
from yieldtree.flows.api import Project
from yieldtree.tasks.domain.errors import InputError


@pytest.fixture
def view(browser, tmp_path):
    """Opens a report offline. Any request, dialog or script error fails the test."""
    page = browser.new_page(offline=True)
    faults = watch(page, "file:")

    def open_report(project, **options):
        project.report(tmp_path / "report.html", **options)
        page.goto((tmp_path / "report.html").as_uri(), timeout=120_000)
        return page

    yield open_report
    page.close()
    assert faults == []


def test_the_charts_show_what_the_views_hold(published, view):
    page = view(published, departure=FRIDAY)
    drawn = page.eval_on_selector_all(".chart:visible", "all => all.map(c => c.data?.length > 0)")
    assert len(drawn) >= 13
    assert all(drawn)
    solves = published.read("solves")
    on_sale = solves[solves.departure_date.dt.date > AS_OF]
    assert f"{on_sale.expected_revenue.sum():,.0f}" in page.inner_text("#network")

    page.select_option("#pick-market", f"LHR-VIE-ATH / {AGENT}")
    levels = published.read("protection_levels", FRIDAY)
    market = levels[(levels.itinerary == "LHR-VIE-ATH") & (levels.pos == AGENT)]
    market = market.sort_values("fare", ascending=False)
    assert traces(page, "fares")["Fare"]["y"] == list(market.fare)
    seats = market.booking_limit - market.booked
    assert traces(page, "levels")["Seats up to the limit"]["y"] == list(seats)

    page.locator("#compartments tr", has_text="VIE-ATHECO").click()
    sold = published.read("bookings", FRIDAY).merge(published.read("itineraries"))
    sold = sold[(sold.leg == "VIE-ATH") & (sold.fare_class != "J")]
    made, lost = ((sold.departure_date - sold[c]).dt.days for c in ("booked_on", "cancelled_on"))
    curve = traces(page, "band")["Booked"]
    assert curve["y"] == [(made >= day).sum() - (lost >= day).sum() for day in curve["x"]]
    assert curve["x"][::5] == [84, 21, 3]
    prices = published.read("bid_prices", FRIDAY).query(
        "leg == 'VIE-ATH' and compartment == 'ECO' and days_before == 1"
    )
    charted = [price for price in traces(page, "bids")["1 day before"]["y"] if price is not None]
    assert charted == pytest.approx(list(prices.sort_values("booked").bid_price), abs=0.006)

    to_come = levels.merge(published.read("itineraries")).groupby("leg").demand_to_come.sum()
    for row in page.locator("#make-up tbody tr").all():
        leg, *_, requests = row.locator("td").all_inner_texts()
        assert float(requests) == pytest.approx(to_come.pop(leg), abs=0.06)
    assert to_come.empty

    page.select_option("#pick-class", "M")
    booked = levels.booked[levels.fare_class == "M"].sum()
    demand = traces(page, "demand-tree")
    assert demand["5%"]["y"][0] == demand["95%"]["y"][0] == booked
    assert booked <= demand["5%"]["y"][-1] < demand["Mean"]["y"][-1] < demand["95%"]["y"][-1]
    past = traces(page, "by-date")
    assert sum(past["Recorded bookings"]["y"]) == published.read("demand").observed.sum()
    assert page.evaluate("document.getElementById('load').layout.xaxis.type") == "date"
    check_it_fits_a_phone(page)


def test_users_text_stays_text_and_a_change_leads_to_its_departure(published, view):
    page = view(published, departure=SATURDAY)
    assert MARKUP in page.inner_text("#overrides")
    assert MARKUP in page.text_content("#alerts")
    assert CLASS_Q in page.locator("#fares .xtick").all_text_contents()
    assert page.locator("img").count() == 0

    change = page.locator("#changes tbody tr").first
    date, itinerary, _, pos = (text.strip() for text in change.locator("td").all_inner_texts()[:4])
    change.click()
    assert page.input_value("#pick-departure") == date
    assert page.input_value("#pick-market") == f"{itinerary} / {pos}"


def test_a_page_that_cannot_hold_everything_says_what_it_leaves_out(published, view):
    settings = SMALL | {"report.megabytes": 0.001, "report.markets": 2}
    page = view(Project(published.warehouse, settings=settings), leg="VIE-ARN")
    assert "1 of 3 flight dates" in page.inner_text("#departure")
    assert "The largest 2 of 6" in page.inner_text("#market-note")
    assert "VIE-ARN" in page.inner_text("#bids-title")
    assert len(traces(page, "revenue")["Revenue"]["y"]) == 3


def test_bid_price_curves_say_which_days_they_show(own_copy, view):
    with duckdb.connect(own_copy.warehouse) as connection:  # as if solved 20 days out
        connection.execute(
            "update run_solves set horizon = [20, 10] || horizon[3:];"
            "create temporary table one_day as from run_bid_prices where days_before = 0;"
            "delete from run_bid_prices;"
            "insert into run_bid_prices "
            "select one_day.* replace (range as days_before) from one_day, range(3, 20)"
        )
    assert list(traces(view(own_copy, departure=FRIDAY), "bids"))[:3] == [
        "19 days before",
        "10 days before (next DCP)",
        "3 days before (last published)",
    ]


def test_the_page_names_a_network_by_its_label(own_copy, view):
    with duckdb.connect(own_copy.warehouse) as connection:
        connection.execute("update fitted_networks set label = ?", [f"Hub {MARKUP}"])
    page = view(own_copy)
    for part in (".tile", "#alerts", "#history-note"):
        assert f"Hub {MARKUP}" in page.text_content(part)


def test_what_cannot_be_reported_is_refused_and_nothing_is_written(own_copy, tmp_path):
    before = own_copy.warehouse.read_bytes()
    with pytest.raises(InputError, match="not a web page"):
        own_copy.report(own_copy.warehouse)
    with pytest.raises(InputError, match="the leg 'VIE-XXX' on 2027-03-05"):
        own_copy.report(tmp_path / "report.html", departure=FRIDAY, leg="VIE-XXX")
    assert own_copy.warehouse.read_bytes() == before
    assert list(tmp_path.iterdir()) == [own_copy.warehouse]


def test_todays_bookings_stand_beside_those_of_the_solve(own_copy, view):
    with duckdb.connect(own_copy.warehouse) as connection:
        connection.execute(
            "insert into bookings (departure_date, itinerary, fare_class, pos, booked_on, seats) "
            "values (?, 'VIE-ARN', 'M', ?, ?, 70)",
            [SATURDAY, AGENT, THURSDAY],
        )
    limits = own_copy.read("compartment_limits", SATURDAY).set_index(["leg", "compartment"])
    then = limits.booked["VIE-ARN", "ECO"]
    page = view(own_copy, departure=SATURDAY)
    head = page.locator("#compartments th").all_text_contents()
    cells = page.locator("#compartments tr", has_text="VIE-ARNECO").locator("td")
    row = dict(zip(head, cells.all_text_contents(), strict=True))
    assert row["Booked Wed 3 Mar (solve)"] == str(then)
    assert row["Booked Thu 4 Mar (now)"] == str(then + 70)
    load = traces(page, "load")
    more = load["Booked now"]["y"][-1] - load["Booked when solved"]["y"][-1]
    assert more == pytest.approx(70 / limits.capacity.sum())

    text = own_copy.explain(SATURDAY, "VIE-ARN", "M", AGENT)
    assert f"VIE-ARN/ECO: {then} when solved ({AS_OF}), {then + 70} now ({THURSDAY})." in text
    assert "is closed.\nNo authorised seat is left on VIE-ARN/ECO." in text
