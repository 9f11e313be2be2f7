"""Trains each recipe's model beside its baseline, and runs both in Pleat. The tests do the same for a few steps."""

from collections.abc import Callable, Iterator

from . import language, networks, recovery
from .lab import Lab, Row

EXPERIMENTS: dict[str, Callable[[Lab], Iterator[Row]]] = {
    "dense": language.dense,
    **recovery.EXPERIMENTS,
    "gisp": language.nested_sizes,
    "dipsvd": language.gradient_heuristic,
    "adapters": language.adapters,
    "decoders": language.small_decoders,
    "gru": networks.music,
    "recommender": networks.recommender,
    "comera": networks.adaptive_ranks,
    "tdpfed": networks.federated,
    "tensorly": networks.tensorly,
}
