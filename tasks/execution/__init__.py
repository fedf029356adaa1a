"""Thin Prefect task wrappers around the numeric code."""
