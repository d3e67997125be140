"""Reading and writing tables.

A file becomes a `Grid` of lines (`text` and `dialect`, or `workbooks`). `header` finds its names and its
rows, which `cells` cuts into columns; Parquet, .npy and data frames have such columns already. `table` then
gives each column of a file a role, and reads its numbers or labels. `frames` gives a frame's columns theirs.
"""
