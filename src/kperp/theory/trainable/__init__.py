"""The forms in TensorFlow, with their Jacobians, for a stack of replicas at once."""
