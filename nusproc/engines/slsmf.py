"""Self-learning subspace by matrix factorisation: `sls` with no SVD in the inner loop."""

from nusproc.engines.shared.hankel.admm import ByFactors
from nusproc.engines.shared.hankel.settings import SUBSPACE, SUBSPACE_PAPER, hankel_engine

ENGINE = hankel_engine(
    "slsmf",
    "Self-learning subspace by matrix factorisation",
    SUBSPACE_PAPER,
    ByFactors,
    SUBSPACE,
    rank_share=2.0,
    max_axes=2,
)
