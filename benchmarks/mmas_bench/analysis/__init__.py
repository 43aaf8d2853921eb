"""Statistics: records in, DataFrames out."""
