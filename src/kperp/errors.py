"""The error that users are meant to read."""


class KperpError(Exception):
    """Bad input or state; the message names the cause and, where there is one, the remedy."""
