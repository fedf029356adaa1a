"""Prefect flows and the command line."""

from yieldtree.flows.orphans import end_with_serve

end_with_serve()  # Prefect starts a served run by importing its flow, so there is no other hook
