"""Low rank by matrix factorisation: the problem of `lr`, with no SVD in the loop."""

from nusproc.engines.shared.hankel.admm import ByFactors
from nusproc.engines.shared.hankel.settings import ADMM, hankel_engine

ENGINE = hankel_engine(
    "lrmf",
    "Low rank by matrix factorisation, with no SVD",
    "Guo et al., A fast low rank Hankel matrix factorization reconstruction method for "
    "non-uniformly sampled magnetic resonance spectroscopy, IEEE Access 5, 16033 (2017), "
    "doi:10.1109/ACCESS.2017.2731860",
    ByFactors,
    ADMM,
    rank_share=2.0,
    max_axes=2,
)
