"""The factors that turn a kernel into a cross-section, and the χ²."""
