"""Low rank: the signal whose Hankel matrix has the least nuclear norm, found by ADMM."""

from nusproc.engines.shared.hankel.admm import BySvd
from nusproc.engines.shared.hankel.settings import ADMM, LOW_RANK_PAPER, hankel_engine

ENGINE = hankel_engine(
    "lr",
    "Low rank: the Hankel matrix's nuclear norm, by ADMM",
    LOW_RANK_PAPER,
    BySvd,
    ADMM,
    rank_share=2.0,
)
