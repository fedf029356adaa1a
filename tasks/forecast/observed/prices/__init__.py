"""The prices that a fare family had on offer, inferred from tickets and records."""
