"""One module for each earlier format, which brings a fit up to date as it is opened."""
