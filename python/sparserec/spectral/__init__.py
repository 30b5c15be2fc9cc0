"""Sparse spectra: the largest Walsh-Hadamard or Fourier coefficients from few samples."""

from sparserec.spectral._spectrum import SparseSpectrum
from sparserec.spectral._transforms import sparse_fft, sparse_wht

__all__ = ["SparseSpectrum", "sparse_fft", "sparse_wht"]
