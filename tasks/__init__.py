"""The steps of the method, from booking history to controls."""
