"""Rows in blocks, the kernels that run on a block, and the threads that run the blocks."""
