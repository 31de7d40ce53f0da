"""Where peaks usually lie: round figures for the spread of shifts, generous on purpose."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Spread:
    """Clusters of peaks, each as (share, 1H shift, its deviation, X shift, its deviation) in ppm.

    It applies to an X axis whose carrier lies within `carriers`. The shares of a `typical` spread
    hold for any sample of its kind. Otherwise a sample may have all its peaks in one cluster.
    """

    clusters: tuple[tuple[float, ...], ...]
    carriers: tuple[float, float]
    typical: bool = False


def _beside_amides(*clusters: tuple[float, float, float]) -> tuple[tuple[float, ...], ...]:
    return tuple((share, 8.2, 0.8, shift, deviation) for share, shift, deviation in clusters)


ONE_BOND_CH = Spread(
    (
        (0.02, 0.1, 0.4, 3, 7),  # on silicon, in cyclopropanes
        (0.14, 0.9, 0.35, 19, 8),  # methyl
        (0.14, 1.4, 0.4, 28, 11),
        (0.14, 2.0, 0.5, 32, 12),
        (0.10, 2.8, 0.5, 42, 13),
        (0.10, 3.6, 0.5, 60, 13),  # beside N or O
        (0.08, 4.3, 0.5, 66, 14),
        (0.05, 5.1, 0.5, 92, 22),  # anomeric, vinyl
        (0.05, 5.9, 0.6, 115, 18),
        (0.13, 7.2, 0.7, 124, 12),  # aromatic
        (0.04, 8.4, 0.6, 138, 15),
        (0.01, 9.8, 0.5, 192, 12),  # aldehyde
    ),
    (5, 170),
)
# Over several bonds, or relayed: HMBC, HSQC-TOCSY, the far carbon of an HCCH.
REMOTE_CH = Spread(
    (
        (0.28, 1.5, 1.0, 35, 18),
        (0.04, 1.5, 1.0, 75, 15),
        (0.08, 2.0, 0.8, 155, 35),
        (0.18, 4.0, 1.0, 58, 25),
        (0.12, 4.2, 1.2, 145, 30),
        (0.26, 7.4, 1.2, 135, 22),
        (0.04, 7.0, 1.2, 50, 22),
    ),
    (5, 190),
)
AMIDE_NH = Spread(
    (
        (0.46, 8.2, 0.4, 120.5, 3.6),  # backbone
        (0.17, 8.95, 0.5, 123.5, 4.6),  # in sheets
        (0.15, 7.6, 0.5, 118.0, 4.0),
        (0.07, 8.3, 0.6, 109.5, 3.0),  # glycine
        (0.06, 6.85, 0.25, 112.3, 1.8),  # the two protons of Asn and Gln side chains
        (0.06, 7.55, 0.25, 112.3, 1.8),
        (0.012, 10.15, 0.4, 129.5, 1.8),  # tryptophan
        (0.012, 7.4, 0.5, 84.7, 1.5),  # arginine
        (0.006, 12.8, 1.0, 153, 8),  # imino groups of nucleic acids
    ),
    (105, 130),
    typical=True,
)
# The carbons that amide-detected experiments show.
_ALPHA = ((0.08, 45.4, 1.4), (0.72, 56.3, 2.8), (0.2, 62.3, 2.7))
_BETA = ((0.08, 19, 2), (0.42, 31, 3), (0.34, 40.5, 2.8), (0.08, 63.8, 1.6), (0.08, 69.7, 1.8))
BACKBONE_C = (
    Spread(_beside_amides((1.0, 176.0, 2.3)), (168, 182), typical=True),
    Spread(_beside_amides(*_ALPHA), (46, 64), typical=True),
    Spread(_beside_amides(*_BETA), (33, 52), typical=True),
    Spread(_beside_amides(*_ALPHA, *_BETA), (33, 52), typical=True),
    Spread(_beside_amides(*_ALPHA, *_BETA, (1.0, 23, 6)), (33, 52), typical=True),
)
# The protons that they show where there is no diagonal: of side chains, or of other amides.
BESIDE_AMIDE_H = (
    Spread(_beside_amides((0.45, 1.6, 0.7), (0.2, 2.9, 0.5), (0.35, 4.3, 0.5)), (1.5, 5.5)),
    Spread(_beside_amides((1.0, 8.2, 0.7)), (1.5, 9)),
)
