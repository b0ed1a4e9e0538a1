"""The HDF5 layout, the parts of an unfinished run, averages and their errors, merge and export."""
