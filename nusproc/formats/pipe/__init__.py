"""NMRPipe's format: files, plane series and streams of 1 to 4 dimensions.

nmrglue reads finished spectra and supplies new headers. Time-domain data go past plane by plane
without it: they may be on a pipe or too large to hold, and the filters must not load it.
"""

from nusproc.formats.pipe.conversion import write_experiment
from nusproc.formats.pipe.experiment import read_experiment
from nusproc.formats.pipe.source import is_pipe
from nusproc.formats.pipe.spectrum import describe, read_spectrum, write_spectrum

__all__ = [
    "describe",
    "is_pipe",
    "read_experiment",
    "read_spectrum",
    "write_experiment",
    "write_spectrum",
]
