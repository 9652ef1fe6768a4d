"""The model, its sampler and its posterior. Arrays only: no names and no SQL."""
