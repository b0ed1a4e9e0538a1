"""One file for each kind of analysis: its estimator on plain arrays, its pictures, and `of_result`."""
