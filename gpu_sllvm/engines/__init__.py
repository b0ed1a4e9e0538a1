"""Advance a batch of replicas and count it: one small protocol, and one file for each back end."""
