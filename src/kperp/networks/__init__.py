"""Dense networks written once and run by NumPy, TensorFlow or Keras."""
