"""Running both stages on batches of replicas."""
