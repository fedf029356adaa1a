"""Settings of the nightly run."""

from yieldtree.tasks.settings.section import Section


class OperationSettings(Section):
    """The sections about running the flows; `Settings` inherits them."""
