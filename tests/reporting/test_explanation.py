import re

import pytest

from tests.published import CLASS_Q, FRIDAY, MARKUP, SATURDAY, WEB
from yieldtree.tasks.domain.errors import InputError


def test_it_agrees_with_the_selling_rules_applied_to_the_views(published):
    limits = published.read("compartment_limits", FRIDAY)
    prices = published.read("bid_prices", FRIDAY)
    prices = prices[prices.days_before == prices.days_before.max()]
    seats = (
        published.read("itineraries")
        .merge(published.read("authorizations", FRIDAY).rename(columns={"authorized": "nested"}))
        .merge(limits)
        .merge(prices, how="left")
        .fillna({"bid_price": float("inf")})
    )
    levels = published.read("protection_levels", FRIDAY)
    seen = set()
    for product in levels[
        (levels.pos == WEB) & levels.itinerary.str.startswith("LHR")
    ].itertuples():
        own = seats[
            (seats.itinerary == product.itinerary) & (seats.fare_class == product.fare_class)
        ]
        expected = [
            product.booked < product.protection_level and (own.booked < own.authorized).all(),
            product.adjusted_fare >= own.bid_price.sum(),
            (own.booked < own.nested).all(),
        ]
        text = published.explain(FRIDAY, product.itinerary, product.fare_class, WEB)
        states = re.findall(r"(?:Levels|Bid prices|Authorizations): (open|closed)", text)
        assert [state == "open" for state in states] == expected
        assert f" is {states[1]}" in text.splitlines()[0]  # bid prices are in force
        assert f"The fare is {product.fare:,.2f}" in text
        assert f"booking limit (protection level) of {product.booking_limit}." in text
        for leg in own[own.bid_price < float("inf")].itertuples():
            assert f"{leg.leg}/{leg.compartment}: {leg.bid_price:,.2f}, with {leg.booked} " in text
        seen.add(states[0])
    assert seen == {"open", "closed"}


def test_it_names_the_override_that_closes_a_product(published):
    text = published.explain(SATURDAY, "VIE-ARN", "Y", WEB)
    headline, cause = text.splitlines()[:2]
    assert headline.endswith("is closed.")
    assert cause.startswith("An override caps its booking limit at 0")
    assert text.index("demand_factor 1.5 (Trade fair)") < text.index(f"max_level 0 ({MARKUP})")
    assert MARKUP not in published.explain(SATURDAY, "VIE-ARN", "B", WEB)


def test_without_a_point_of_sale_it_explains_each(published):
    assert published.explain(FRIDAY, "LHR-VIE", CLASS_Q).count("on Friday") == 2


@pytest.mark.parametrize(
    ("product", "message"),
    [
        (("2031-01-01", "LHR-VIE", "Y"), "No controls are published for 2031-01-01.* 2027-03-06"),
        ((FRIDAY, "LHR-VEI", "Y"), "itinerary 'LHR-VEI'. The nearest: LHR-VIE,"),
        ((FRIDAY, "LHR-VIE", "y"), "fare_class 'y'"),
        ((FRIDAY, "LHR-VIE", "Y", "7"), "pos '7'. The nearest: 007"),
    ],
)
def test_an_unknown_product_is_refused_with_what_exists(published, product, message):
    with pytest.raises(InputError, match=message):
        published.explain(*product)
