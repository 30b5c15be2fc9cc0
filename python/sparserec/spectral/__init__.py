"""Sparse spectra: the largest Walsh-Hadamard or Fourier terms of a signal from few samples."""

from sparserec.spectral._interactions import Interactions, fit_interactions, learn_interactions
from sparserec.spectral._spectrum import SparseSpectrum
from sparserec.spectral._tones import Tones, tones
from sparserec.spectral._transforms import sparse_fft, sparse_wht

__all__ = [
    "Interactions",
    "SparseSpectrum",
    "Tones",
    "fit_interactions",
    "learn_interactions",
    "sparse_fft",
    "sparse_wht",
    "tones",
]
