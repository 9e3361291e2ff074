"""`selftest`."""

import click


@click.command()
def selftest() -> int:
    """Placeholder."""
    return 0
