"""From options to a checked sweep."""
