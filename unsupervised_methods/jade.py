"""JADE source separation: Cardoso and Souloumiac, IEE Proceedings F 1993."""

from itertools import combinations

import numpy as np

_MAX_SWEEPS = 100


def jade(white_RCT: np.ndarray) -> np.ndarray:
    """Rotate each region's whitened channels so that they are as independent as can be."""
    n_regions, n_channels, n_samples = white_RCT.shape
    matrices_RKCC = _cumulant_eigenmatrices(white_RCT)
    identity_RCC = np.tile(np.eye(n_channels), (n_regions, 1, 1))
    unmixing_RCC = identity_RCC
    least_angle = 0.01 / np.sqrt(n_samples)  # far below what the samples can resolve
    for _ in range(_MAX_SWEEPS):
        settled = True
        for p, q in combinations(range(n_channels), 2):
            angle_R = _jacobi_angle(matrices_RKCC, p, q)
            angle_R[np.abs(angle_R) < least_angle] = 0
            settled &= not angle_R.any()
            turn_RCC = identity_RCC.copy()
            turn_RCC[:, p, p] = turn_RCC[:, q, q] = np.cos(angle_R)
            turn_RCC[:, p, q], turn_RCC[:, q, p] = np.sin(angle_R), -np.sin(angle_R)
            matrices_RKCC = turn_RCC[:, None] @ matrices_RKCC @ turn_RCC[:, None].mT
            unmixing_RCC = turn_RCC @ unmixing_RCC
        if settled:
            break
    return unmixing_RCC @ white_RCT


def _cumulant_eigenmatrices(white_RCT: np.ndarray) -> np.ndarray:
    """The C strongest eigenmatrices of the fourth-order cumulants, each times its eigenvalue."""
    n_regions, n_channels, n_samples = white_RCT.shape
    products = (white_RCT[:, :, None] * white_RCT[:, None]).reshape(n_regions, -1, n_samples)
    covariance_RCC = white_RCT @ white_RCT.mT / n_samples
    gaussian_part = sum(
        np.einsum(f"r{first},r{second}->rijkl", covariance_RCC, covariance_RCC)
        for first, second in (("ij", "kl"), ("ik", "jl"), ("il", "jk"))
    )
    moments = products @ products.mT / n_samples
    values, vectors = np.linalg.eigh(moments - np.reshape(gaussian_part, moments.shape))
    strongest = np.argsort(-np.abs(values), axis=-1)[:, :n_channels, None]
    scaled = np.take_along_axis(vectors.mT * values[..., None], strongest, axis=1)
    return scaled.reshape(n_regions, n_channels, n_channels, n_channels)


def _jacobi_angle(matrices_RKCC: np.ndarray, p: int, q: int) -> np.ndarray:
    """The rotation in the plane (p, q) that brings all K matrices closest to diagonal."""
    on = matrices_RKCC[..., p, p] - matrices_RKCC[..., q, q]
    off = matrices_RKCC[..., p, q] + matrices_RKCC[..., q, p]
    return np.arctan2(2 * (on * off).sum(axis=-1), (on**2 - off**2).sum(axis=-1)) / 4
