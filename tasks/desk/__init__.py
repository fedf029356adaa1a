"""What an analyst works with: the morning queue, one flight, and overrides made one at a time."""
