"""The statsmodels results subclasses and their summaries. They delegate."""
