"""Results as Markdown, ready for the docs."""

from yieldtree.tasks.simulation.scoreboard import markdown_table


def print_table(header, rows):
    print(markdown_table(header, [[str(cell) for cell in row] for row in rows]), end="\n\n")
