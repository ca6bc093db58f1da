"""From trained replicas to bands, tables and predictions."""
