"""Finds the layout: the names, the observations, and which way round they lie."""
