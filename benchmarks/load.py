"""How long `yieldtree load` takes for ten million simulated bookings, and its peak memory.

python -m benchmarks.load [--rows N] [CASE ...]
"""

import argparse
import tempfile
from pathlib import Path

import duckdb

from benchmarks.processes import YIELDTREE, run_command
from benchmarks.tables import print_table

FLIGHTS, CLASSES, POINTS_OF_SALE, DATES = 100, 10, 3, 730

REFERENCE = {
    "legs": f"select 'F' || range as leg, 'Y' as compartment, 99 as capacity from range({FLIGHTS})",
    "itineraries": f"select 'I' || range as itinerary, 'F' || range as leg from range({FLIGHTS})",
    "fare_classes": f"select 'C' || range as fare_class, 'Y' as compartment from range({CLASSES})",
    "fares": f"""
        select 'I' || i as itinerary, 'C' || c as fare_class, 'P' || p as pos, 400 - 30 * c as fare
        from range({FLIGHTS}) t(i), range({CLASSES}) u(c), range({POINTS_OF_SALE}) v(p)""",
}
# Hashes put the rows in no order, which is the hard case for the checks.
BOOKINGS = f"""
    select
        date '2025-01-01' + (hash(8 * n + 1) % {DATES})::int as departure_date,
        'I' || hash(8 * n + 2) % {FLIGHTS} as itinerary,
        'C' || hash(8 * n + 3) % {CLASSES} as fare_class,
        'P' || hash(8 * n + 4) % {POINTS_OF_SALE} as pos,
        departure_date - (hash(8 * n + 5) % 200)::int as booked_on,
        if(n % 5 = 0, least(booked_on + 20, departure_date), null) as cancelled_on,
        1 + n % 3 as seats,
        n % 20 = 1 as no_show,
        'B' || hash(8 * n + 6) as booking_id
    from range($rows) t(n)"""
TIMESTAMPS = """* exclude (booking_id) replace (
    strftime(booked_on + to_seconds(hash(booking_id) % 86400), '%d.%m.%Y %H:%M:%S') as booked_on)"""

# The file, the columns written to it, the options of `copy`, and how often it is loaded.
CASES = {
    "csv": ("bookings.csv", "* exclude (booking_id)", "header", 1),
    "gzip-with-ids": ("bookings.csv.gz", "*", "header", 2),
    "semicolons-and-timestamps": ("bookings.csv", TIMESTAMPS, "header, delimiter ';'", 1),
    "parquet-with-ids": ("bookings.parquet", "*", "format parquet", 1),
}


def measure(case, rows):
    name, columns, options, loads = CASES[case]
    with tempfile.TemporaryDirectory() as scratch:
        with duckdb.connect() as connection:
            for table, query in REFERENCE.items():
                connection.sql(query).write_csv(str(Path(scratch, f"{table}.csv")))
            file = Path(scratch, name)
            copy = f"copy (select {columns} from ({BOOKINGS})) to $file ({options})"
            connection.execute(copy, {"rows": rows, "file": str(file)})
        for label in (case, f"{case}, loaded again")[:loads]:
            seconds, memory = run_command([YIELDTREE, "load", "."], cwd=scratch)
            size = file.stat().st_size / 1e6
            yield [label, f"{size:.0f}", f"{seconds:.1f}", f"{memory / 1e9:.1f}", "60 s, 4 GB"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--rows", type=int, default=10_000_000)
    arguments = parser.parse_args()
    lines = [line for case in arguments.cases or CASES for line in measure(case, arguments.rows)]
    print_table([f"{arguments.rows:,} bookings", "file, MB", "seconds", "GB", "target"], lines)


if __name__ == "__main__":
    main()
