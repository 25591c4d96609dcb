"""Weigh estimates by their errors on held-back entries."""

import numpy as np
from scipy.optimize import nnls

_RIDGE = 0.01  # the share of each member's error that is taken as its own, whatever the trial says
_ENTRIES_FOR_HALF_WEIGHT = 100  # held-back entries, at which a kind of gap relies as much on its own errors as on all
_LEAST_WEIGHT = 0.03  # a member with less is not worth running


def weigh(errors: np.ndarray, kinds: np.ndarray, kind_count: int) -> np.ndarray:
    """Weights (kinds, members) from `errors` (members, entries), where `kinds` numbers each entry's kind of gap."""
    pooled = _products(errors)
    weights = []
    for kind in range(kind_count):
        own = errors[:, kinds == kind]
        trust = own.shape[1] / (own.shape[1] + _ENTRIES_FOR_HALF_WEIGHT)
        weights.append(best_mix(trust * _products(own) + (1 - trust) * pooled if own.size else pooled))
    return np.array(weights)


def _products(errors: np.ndarray) -> np.ndarray:
    """The mean products of the members' errors, over the least mean square.

    Large errors are toned down, as if the loss were |error|^1.5, or a few highlights would decide everything.
    """
    size = np.median(np.abs(errors), axis=0)
    products = (errors / np.sqrt(size + size.mean() + 1e-12)) @ errors.T / errors.shape[1] + 1e-20 * np.eye(len(errors))
    return products / products.diagonal().min()


def best_mix(products: np.ndarray) -> np.ndarray:
    """The weights w ≥ 0 with sum 1 that minimise wᵀ·products·w, with a ridge and without tiny weights."""
    root = np.linalg.cholesky(products + _RIDGE * np.diag(products.diagonal())).T
    # Asking for a sum of 1 by least squares gives the right proportions, because the loss is homogeneous.
    weights = nnls(np.vstack([root, np.ones(len(root))]), np.append(np.zeros(len(root)), 1))[0]
    weights[weights < _LEAST_WEIGHT * weights.sum()] = 0
    return weights / weights.sum()
