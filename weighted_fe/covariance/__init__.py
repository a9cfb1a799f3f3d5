"""Scores and a bread to a covariance matrix and its degrees of freedom. Knows no estimator."""
