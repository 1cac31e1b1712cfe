"""How a call tells its worker that the process is unfit for another."""

requested = False


def request() -> None:
    """A worker ends after its present answer, and is replaced. Elsewhere this has no effect."""
    global requested
    requested = True
