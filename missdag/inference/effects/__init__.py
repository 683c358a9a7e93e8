"""Total effects, and the shapes of edges.

`total` puts an answer together. `adjustment` chooses the columns from what the user knows, with the graphs'
`readings` as advice, and `sample` the rows. `outcomes` makes up for the missing outcomes, and `estimate` is
the doubly robust estimate in each imputed table, from the cross-fitted models of `regression`.
"""
