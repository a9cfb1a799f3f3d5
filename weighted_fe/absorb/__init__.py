"""Weighted projection off the effects: tables, solvers, rank and leverage. Arrays only."""
