"""Rows that look back to earlier ones.

With L lags the graph has a node for each column at each of L + 1 steps, the present first. Only those of the
present have parents. A case is a row beside the L rows before it, so a cell is in up to L + 1 cases.
"""
