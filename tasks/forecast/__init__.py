"""From recorded bookings to a fan of future demand."""
