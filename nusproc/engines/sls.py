"""Self-learning subspace: low rank that spares the strong components which it has found."""

from nusproc.engines.shared.hankel.admm import BySvd
from nusproc.engines.shared.hankel.settings import SUBSPACE, SUBSPACE_PAPER, hankel_engine

ENGINE = hankel_engine(
    "sls",
    "Self-learning subspace: low rank that does not shrink the peaks it has found",
    SUBSPACE_PAPER,
    BySvd,
    SUBSPACE,
    rank_share=2.0,
)
