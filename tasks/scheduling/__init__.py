"""Which departures are due, and why."""
