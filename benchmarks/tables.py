"""Results as Markdown, ready for the docs."""


def print_table(header, rows):
    """Each row is printed as soon as it comes."""
    _print_row(header)
    _print_row(["---"] * len(header))
    for cells in rows:
        _print_row(cells)
    print()


def _print_row(cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
