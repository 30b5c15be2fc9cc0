"""Recover a real electrocardiogram from fewer measurements than it has samples.

It needs SciPy and PyWavelets, which has the recording.
"""

import numpy as np
import pywt
from scipy.sparse.linalg import LinearOperator

import sparserec as sr


def wavelet_basis(shape, wavelet="db4"):
    """Return the orthogonal basis of wavelets for arrays of this shape, as an operator."""
    _, layout = pywt.coeffs_to_array(pywt.wavedecn(np.zeros(shape), wavelet, "periodization"))

    def synthesise(coefficients):
        parts = pywt.array_to_coeffs(coefficients.reshape(shape), layout)
        return pywt.waverecn(parts, wavelet, "periodization").ravel()

    def analyse(signal):
        parts = pywt.wavedecn(signal.reshape(shape), wavelet, "periodization")
        return pywt.coeffs_to_array(parts)[0].ravel()

    size = int(np.prod(shape))
    return LinearOperator((size, size), matvec=synthesise, rmatvec=analyse, dtype=float)


def recovery_error(scheme, k=None):
    """Return the relative error of the recording, as recovered from the scheme's measurements."""
    signal = pywt.data.ecg().astype(float)
    basis = wavelet_basis(signal.shape)
    found = sr.sensing.recover(scheme, scheme.measure(signal), k, basis=basis)
    return np.linalg.norm(basis @ found.to_dense() - signal) / np.linalg.norm(signal)


if __name__ == "__main__":
    error = recovery_error(sr.sensing.DenseScheme(1024, 100, rows=462))
    print(f"1,024 samples from 462 measurements, with an error of {error:.1%}")
