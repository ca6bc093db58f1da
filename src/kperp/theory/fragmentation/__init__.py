"""TMD fragmentation functions, of quarks into π±, K± and unidentified charged hadrons."""
