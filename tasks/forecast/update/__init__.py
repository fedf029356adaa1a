"""What the bookings in hand say of the demand to come: regimes, and conditioning."""
