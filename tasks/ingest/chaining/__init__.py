"""Itineraries that nobody wrote: chained from segments, and built from the timetable."""
