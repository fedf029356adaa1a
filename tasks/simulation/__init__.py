"""The booking simulator and the policies that it compares."""
