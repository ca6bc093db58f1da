"""The studies of the evolved theory, which judge its TMDs and its Collins-Soper kernel."""
