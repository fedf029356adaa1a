"""Settings of reports and exports."""

from yieldtree.tasks.settings.section import Section


class AnalystSettings(Section):
    """The sections about reading results; `Settings` inherits them."""
