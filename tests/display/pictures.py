"""Made-up spectra with peaks at known ppm."""

import io
from xml.etree import ElementTree

import numpy as np
from matplotlib.image import imread

from nusproc.formats.disk.output import Outputs
from nusproc.formats.pipe import write_spectrum
from nusproc.model import Axis, Spectrum

PROTON = Axis("1H", 256, 2400.0, 600.0, 8.0, 128)  # 10 to 6 ppm
NITROGEN = Axis("15N", 128, 1824.0, 60.8, 118.0, 64)  # 133 to 103 ppm
CARBON = Axis("13C", 32, 2415.0, 150.9, 176.0, 16)  # 184 to 168 ppm

HSQC = {
    (9.0, 110.0): 100,
    (7.0, 125.0): -70,
    (8.2, 120.0): 50,
    (9.5, 128.0): 20,
    (7.5, 108.0): 14,
    (6.5, 115.0): 9,
}
HNCO = {(9.0, 110.0, 172.0): 100, (7.0, 125.0, 180.0): -70, (8.2, 120.0, 176.0): 50}


def make_spectrum(peaks=HSQC, axes=(PROTON, NITROGEN), noise=0.2, seed=0):
    """Gaussian peaks of fixed widths in ppm, in white noise. The direct axis is given first."""
    data = np.random.default_rng(seed).normal(0, noise, [axis.size for axis in axes[::-1]])
    widths = {"1H": 0.04, "15N": 0.5, "13C": 0.8}
    for position, height in peaks.items():
        peak = height
        for axis, ppm in zip(axes, position, strict=True):
            line = np.exp(-(((axis.ppm() - ppm) / widths.get(axis.label, 0.5)) ** 2))
            peak = np.multiply.outer(line, peak)
        data += peak
    return Spectrum(data.astype(np.float32), tuple(axes[::-1]))


def save(spectrum, path):
    with Outputs() as outputs:
        write_spectrum(outputs, path, spectrum.axes, [spectrum.data])
    return path


def ink(picture):
    """Return where the blue and the orange pixels lie, as shares (across, down) of the picture."""
    pixels = imread(io.BytesIO(picture))
    warmth = pixels[..., 0] - pixels[..., 2]
    return [np.argwhere(sign * warmth > 0.3)[:, ::-1] / warmth.shape[::-1] for sign in (-1, 1)]


def texts(path):
    return ["".join(node.itertext()) for node in ElementTree.parse(path).findall(".//{*}text")]
