"""The mean field of a user's reactions. equations.py is the way in."""
