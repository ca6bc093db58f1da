"""HEPData records: their tables, and what those say of the kinematics and the errors."""
