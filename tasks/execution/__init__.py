"""The flows' steps as Prefect tasks: where they run, what they keep, and what they report."""
