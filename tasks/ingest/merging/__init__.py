"""Merging a file's rows with the stored ones: which of those it replaces."""
