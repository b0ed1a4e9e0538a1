"""What is simulated: the options, their checks, and each model with its mean field."""
