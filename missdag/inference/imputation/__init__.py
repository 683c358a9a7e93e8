"""Multiple imputation from a model that is richer than the graph.

An imputation model that lacks a relation erases it from the gaps. So the graph lends only an order of the
columns, and each is regressed on all the earlier ones, with the curves and products that the rows call for.
`plan` and `priors` choose that model, `chain` samples it, `donors` gives the draws the shapes of recorded
cells, and `tables` adds the groups.
"""
