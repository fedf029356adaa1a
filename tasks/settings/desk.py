"""Settings of the analyst's desk."""

from pydantic import Field

from yieldtree.tasks.settings.section import Section


class DeskSettings(Section):
    port: int = Field(default=4300, ge=0, le=65535)
    """The port of the desk on 127.0.0.1; 0 takes any free one."""

    low_load: float = Field(default=0.7, ge=0, le=1)
    """The expected load factor under which the queue says that seats will stay empty."""

    group_seats: int = Field(default=10, ge=2)
    """The seats of one booking from which the queue calls it a group."""
