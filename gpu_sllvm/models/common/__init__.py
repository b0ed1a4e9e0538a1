"""What every model is built from: a point, its sampling, and its observables."""
