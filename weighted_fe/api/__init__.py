"""The functions that users call. They hold no arithmetic."""
