"""Measured cross-sections: readers, kinematics, cuts and checks."""
