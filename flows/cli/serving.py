"""The commands that run until they are stopped: the nightly schedule, and the desk."""

import signal
import sys
import threading
from contextlib import suppress
from typing import Annotated
from urllib.parse import quote

import typer

from yieldtree.flows.cli.options import ConfigOption, SetOption, WarehouseOption
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE, read_settings

commands = typer.Typer()


@commands.command()
def serve(
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Start the nightly schedule, the Prefect UI and the desk, until Ctrl-C."""
    from yieldtree.flows.cli.desk import print_address, serving
    from yieldtree.flows.cli.server import LocalServer
    from yieldtree.flows.cli.server.secret import read_secret
    from yieldtree.flows.cli.session import command_session, server_answers
    from yieldtree.tasks.warehouse.connection import open_warehouse
    from yieldtree.tasks.warehouse.work_folder import WorkFolder

    settings = read_settings(config, assignments or ())
    schedule = settings.schedule
    if schedule.inbox and not warehouse.exists():
        with open_warehouse(warehouse, create=True):
            pass  # the first night's files will fill it
    with command_session(warehouse, settings.server, ui_port=schedule.port) as url:
        from yieldtree.flows.deployments import deployments, nightly_schedule
        from yieldtree.flows.serve import serve_deployments

        folder, ui = WorkFolder(warehouse), url.removesuffix("/api")
        own = LocalServer(folder.prefect).is_at(url)
        served = deployments(
            warehouse, config, assignments or (), nightly_schedule(schedule), shared_server=not own
        )
        print(f"Serving {warehouse}: optimize runs at '{schedule.cron}' ({schedule.timezone}).")
        print(f"The Prefect UI is at {ui}. Ctrl-C stops.")
        if own and settings.server.protected:
            print(f"Its password is the text of {folder.secret}.")
            if sys.stdout.isatty():  # others may read a log
                print(f"This link signs you in: {ui}/sign-in#{quote(read_secret(folder.secret))}")
        with serving(warehouse, config, assignments or (), any_port=True) as address:
            print_address(address, folder, settings.server.protected)
            print(f"The nightly deployment is {served[0].full_name}.", flush=True)
            serve_deployments(served, lambda: server_answers(url))


@commands.command()
def desk(
    port: Annotated[int | None, typer.Option(help="By default the setting desk.port.")] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    config: ConfigOption = None,
    assignments: SetOption = None,
) -> None:
    """Serve the morning queue and each flight's page on 127.0.0.1, until Ctrl-C."""
    from yieldtree.flows.cli.desk import print_address, serving
    from yieldtree.tasks.warehouse.work_folder import WorkFolder

    given = list(assignments or ())
    if port is not None:
        given.append(f"desk.port={port}")
    protected = read_settings(config, given).server.protected
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), serving(warehouse, config, given) as address:
        print_address(address, WorkFolder(warehouse), protected)
        threading.Event().wait()
