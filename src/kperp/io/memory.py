"""How the process asks the system for memory."""

# The most that glibc's thresholds can learn is 32 MB.
_LARGE_BLOCK = 30_000_000


def reuse_large_blocks() -> None:
    """Have the allocator keep the memory of NumPy's temporary arrays, once they are freed.

    Otherwise glibc returns each to the system, and the next pays a page fault for every page. It
    raises its thresholds to the largest block that it has seen freed, so one such block is enough.
    """
    bytes(_LARGE_BLOCK)
