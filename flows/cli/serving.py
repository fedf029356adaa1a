"""The command that runs the nightly schedule."""

import sys
from urllib.parse import quote

import typer

from yieldtree.flows.cli.options import ConfigOption, SetOption, WarehouseOption
from yieldtree.tasks.settings import DEFAULT_WAREHOUSE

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
    from yieldtree.tasks.settings import read_settings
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
