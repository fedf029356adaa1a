"""A selling system that sees nothing but the hand-over folder. It imports none of our code."""

import csv
import datetime as dt
import json


def _rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _days(first, last):
    first, last = map(dt.date.fromisoformat, (first, last))
    return [str(first + dt.timedelta(n)) for n in range((last - first).days + 1)]


class Reader:
    """Without `manifests` it is one of those written before subfolders had a manifest."""

    def __init__(self, manifests):
        self.manifests, self.applied, self.selling_day = manifests, {}, None
        self.products, self.legs, self.prices, self.fares = {}, {}, {}, {}

    def catch_up(self, folder):
        for subfolder in sorted(folder.glob("handover-*")):
            content = {file.name: file.read_bytes() for file in subfolder.iterdir()}
            if subfolder.name in self.applied:
                assert content == self.applied[subfolder.name], f"{subfolder.name} was reused"
                continue
            assert subfolder.name > max(self.applied, default=""), "names must count up"
            if self.manifests:
                self._read_manifest(subfolder)
            self._apply(subfolder)
            self.applied[subfolder.name] = content

    def _read_manifest(self, subfolder):
        manifest = json.loads((subfolder / "manifest.json").read_text())
        assert manifest["follows"] == max(self.applied, default=None)
        assert manifest["rows"] == {f.name: len(_rows(f)) for f in subfolder.glob("*.csv")}
        if manifest["whole"]:
            self.products, self.legs, self.prices = {}, {}, {}
        self.selling_day = manifest["selling_day"]
        self.fares = {
            (row["departure_date"], row["itinerary"]): (row["fare_class"], int(row["seats"] or 0))
            for row in _rows(subfolder / "open_fares.csv")
        }

    def _apply(self, subfolder):
        gone = {(row["departure_date"], row["leg"]) for row in _rows(subfolder / "withdrawn.csv")}
        self.legs = {key: row for key, row in self.legs.items() if key[:2] not in gone}
        self.prices = {key: row for key, row in self.prices.items() if key[:2] not in gone}
        for row in _rows(subfolder / "product_limits.csv"):
            key = row["departure_date"], row["itinerary"], row["fare_class"]
            self.products[key] = int(row["booking_limit"]), float(row["adjusted_fare"])
        for row in _rows(subfolder / "leg_limits.csv"):
            key = row["departure_date"], row["leg"], row["fare_class"]
            self.legs[key] = int(row["authorized"]), int(row["class_authorized"])
        vectors = _rows(subfolder / "bid_price_vectors.csv")
        today = min((row["selling_from"] for row in vectors), default="")
        for held in self.products, self.legs, self.prices:
            for flown in [key for key in held if key[0] < today]:
                del held[flown]
        for row in vectors:
            for day in _days(row["selling_from"], row["selling_until"]):
                prices = [round(float(price), 2) for price in row["bid_prices"].split()]
                self.prices[row["departure_date"], row["leg"], day] = prices
