"""The models, one to a file. `common` holds what they are built from, and `mean_fields` their theories."""
