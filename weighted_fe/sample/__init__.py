"""A specification and a frame to blocks of arrays, with an account of the rows that were dropped."""
