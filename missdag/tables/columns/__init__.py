"""Decides what each column is: a variable, the label of a group, or neither."""
