"""The Models in TensorFlow, for a stack of replicas at once."""
