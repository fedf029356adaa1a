"""Settings that say how to read the user's files."""

from yieldtree.tasks.settings.section import Section


class LoadSettings(Section):
    """How input files are read."""
