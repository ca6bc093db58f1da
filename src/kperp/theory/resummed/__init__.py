"""What all TMDs with evolution share: their matching, their Sudakov factor and their scale."""
