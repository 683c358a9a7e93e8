"""Why cells are missing, and what that says of their values.

Gaps that follow a column's own value depend on every other column, in the proportions in which those predict
that value. `clues` gives the prediction, `account` asks whether it explains the gaps more simply than a few
other columns do, and `strength` measures how far the missing values must then lie from the recorded ones.
None of them needs the column to have any shape, since skew would pass for missing cells.
"""
