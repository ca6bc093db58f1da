"""The formats in which multiplicities come. Each reader gives rows with the native columns."""
