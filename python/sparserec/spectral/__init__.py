"""Sparse Walsh-Hadamard and Fourier transforms."""
