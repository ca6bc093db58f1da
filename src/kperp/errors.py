"""The error that users are meant to read."""


class KperpError(Exception):
    """Bad input or state; the message names the cause and, where there is one, the remedy."""


class UnfittedHadron(KperpError):
    """A fit is asked about a hadron that none of its data probe."""
