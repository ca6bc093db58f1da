"""The names of earlier releases that kperp itself no longer uses, kept for users' programs.

`paths` keeps the import paths of modules that have moved, and `attributes` what classes have lost.
The other modules stand in for modules that are gone.
"""
