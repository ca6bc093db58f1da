"""The Models with their derivatives, for a stack of replicas at once."""
