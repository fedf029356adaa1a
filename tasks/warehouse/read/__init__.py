"""Reading the input tables as typed values, as they stood on one day.

Start with `catalogue`. Every other reader takes it, serves all its networks with one pass over
each table, and keys its result by the network's name. All assume that the checks have passed.

Data go one way: SQL joins and counts, and NumPy shapes the results. A query in
sql/queries/warehouse/read/ needs only the input tables, its parameters, and these temporary tables,
views and macros, each made by the file of its name in define/:

    for the as-of day, by `Definitions` and `catalogue`
        timetable       flight_lines, flight_times, flight_days(), leg_rows, leg_stations
        routes          itinerary_rows, routes, route_days, route_ends
        listed_fares    listed_fares
        networks        network_legs, network_itineraries
        reservations    status_meanings, reservations
        prices_paid     prices_paid
        products        all_fares, products, compartments, days
        booked_dates    booked_dates
    for the dates being read, by `select` and `Rollup`
        flight_dates    flight_dates, chosen_products, seen_bookings(), seen_snapshots()
        scopes          scopes, scope_products, network_scopes
        closed_spells   closed_spells
    for the user's scenarios, by `scenarios`
        fans            fans

The macros departure_key() and user_fans() are shared with loading, and lie beside the queries.
"""

from yieldtree.tasks.warehouse.read.catalogues import Catalogue, catalogue
from yieldtree.tasks.warehouse.read.departure import departures, flown_departures
from yieldtree.tasks.warehouse.read.fans import scenarios
from yieldtree.tasks.warehouse.read.networks import link_networks
from yieldtree.tasks.warehouse.read.records import booking_records
from yieldtree.tasks.warehouse.read.succession import histories

__all__ = [
    "Catalogue",
    "booking_records",
    "catalogue",
    "departures",
    "flown_departures",
    "histories",
    "link_networks",
    "scenarios",
]
