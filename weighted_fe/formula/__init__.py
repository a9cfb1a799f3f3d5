"""Text to a frozen specification. Nothing here sees data."""
