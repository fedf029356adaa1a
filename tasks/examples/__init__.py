"""Simulated airlines, as input tables: for the demo, the tutorial and the tests."""
