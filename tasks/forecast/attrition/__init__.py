"""Cancellations, no-shows, and the groups that come and go in lumps."""
