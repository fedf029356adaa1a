"""The published controls as files."""
