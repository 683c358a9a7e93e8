"""Look-alikes: a real table's own cells, redrawn along a known graph."""

#: The values of `function` that redraw the same graph in another way than the usual forest, as a check on it.
OTHER_MAKERS = ("neighbours", "matching", "cells")
