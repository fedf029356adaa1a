"""Derived inputs: O&D bookings chained from segments, and itineraries built from the timetable."""
