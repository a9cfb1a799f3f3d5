"""The statsmodels model subclasses."""
