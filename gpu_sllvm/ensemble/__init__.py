"""Plan a sweep, run its batches here or on Dask, and keep what they return safe."""
