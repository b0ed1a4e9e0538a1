"""The checkerboard method: tiles of one colour run exactly for a window of time while the others rest."""
