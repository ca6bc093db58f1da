"""Methods: how a replica is trained."""
