"""Tests of the method, each a family of ordinary runs."""
