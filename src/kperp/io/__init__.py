"""Reading and writing files safely: text, YAML, CSV and HDF5."""
