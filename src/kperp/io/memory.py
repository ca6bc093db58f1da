"""How a process of kperp's own manages its memory."""

import gc

# The most that glibc's thresholds can learn is 32 MB.
_LARGE_BLOCK = 30_000_000
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def tune_memory() -> None:
    """Keep the memory of NumPy's temporary arrays for the next, and collect garbage less often.

    glibc returns each large block to the system, and the next pays a page fault for every page. It
    raises its thresholds to the largest block that it has seen freed, so one such block is enough.
    Imports and figures make many lasting objects, which Python would scan again and again.
    """
    bytes(_LARGE_BLOCK)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
