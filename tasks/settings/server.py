"""Settings of the local Prefect server."""

from yieldtree.tasks.settings.section import Section


class ServerSettings(Section):
    protected: bool = True
    """The local Prefect server and the desk ask for the secret, and answer only their own pages.
    Without this, every user of the machine can run code as the one who started it."""
