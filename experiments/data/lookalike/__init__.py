"""Look-alikes: a real table's own cells, redrawn along a known graph."""
