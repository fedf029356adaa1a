"""The times of day at which bookings were made. They show when a price moved."""

import pyarrow as pa

from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.warehouse.statements import Warehouse

_REFERENCE = {"bookings": "itinerary", "segments": "pnr"}


def record_sale_times(warehouse: Warehouse, load_id: int, file: InputFile) -> None:
    rows, minutes = file.parsed.rows, file.parsed.minutes
    if minutes is not None:
        timed = rows.select(["departure_date", "booked_on", "fare_class", "pos"])
        timed = timed.append_column("reference", rows[_REFERENCE[file.table]])
        timed = timed.append_column("minute", pa.array(minutes)).filter(minutes >= 0)
        with warehouse.registered(timed=timed):
            warehouse.run("queries/ingest/load/sale_times", load_id=load_id)
