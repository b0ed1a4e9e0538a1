"""The deterministic theories of the models."""
