"""Reads what users type: values, TOML files and start lattices. It knows no model."""
