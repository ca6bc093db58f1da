"""One reader for each format of measurements."""
