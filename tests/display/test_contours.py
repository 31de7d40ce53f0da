import io
import tracemalloc
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from nusproc.analysis.peaks import noise_level
from nusproc.analysis.selection import Selection
from nusproc.analysis.views import make_views, whole
from nusproc.display.contours import Style, plot_spectrum, thumbnail
from nusproc.display.levels import lowest_level
from nusproc.errors import DataError, OutputError, UsageError
from nusproc.model import Peak, Spectrum, series_axis
from nusproc.workflows.plot import plot_file
from tests.display.pictures import CARBON, HNCO, HSQC, NITROGEN, PROTON, make_spectrum, save


def level_of(spectrum):
    return lowest_level(make_views(spectrum, [(0, 1)])[0], noise_level(spectrum.data))


def ink(picture):
    """Return where the blue and the orange pixels lie, as shares (across, down) of the picture."""
    pixels = imread(io.BytesIO(picture))
    warmth = pixels[..., 0] - pixels[..., 2]
    return [np.argwhere(sign * warmth > 0.3)[:, ::-1] / warmth.shape[::-1] for sign in (-1, 1)]


def texts(path):
    return ["".join(node.itertext()) for node in ElementTree.parse(path).findall(".//{*}text")]


def test_high_ppm_lie_to_the_left_and_below_and_signs_differ_in_colour():
    spectrum = make_spectrum({(9.5, 130.0): 100, (6.5, 106.0): -100})
    picture = io.BytesIO()
    plot_spectrum(spectrum, picture)
    for data in picture.getvalue(), thumbnail(spectrum):
        blue, orange = ink(data)
        assert blue[:, 0].max() < 0.3 and blue[:, 1].min() > 0.7
        assert orange[:, 0].min() > 0.8 and orange[:, 1].max() < 0.2


@pytest.mark.parametrize("noise", [0, 0.01, 1.2])
def test_the_lowest_level_lies_between_the_noise_and_the_weakest_peak(noise):
    assert max(4.5 * noise, 1) < level_of(make_spectrum(noise=noise)) < 9


def test_the_lowest_level_scales_with_the_data():
    spectrum = make_spectrum()
    scaled = replace(spectrum, data=spectrum.data * 1e12)
    assert level_of(scaled) == pytest.approx(1e12 * level_of(spectrum), rel=1e-4)


def test_a_huge_water_ridge_does_not_hide_the_peaks():
    spectrum = make_spectrum()
    spectrum.data[:, 250:] += 5000 * np.random.default_rng(1).normal(size=(128, 6))
    assert 1 < level_of(spectrum) < 9


def test_a_huge_diagonal_does_not_hide_the_cross_peaks():
    diagonal = {(ppm, ppm): 20000 for ppm in np.linspace(6.3, 9.7, 14)}
    cross = {(9.0, 7.0): 50, (7.0, 9.0): 50, (8.0, 6.5): 10, (6.5, 8.0): 10}
    assert 1 < level_of(make_spectrum(diagonal | cross, (PROTON, PROTON))) < 10


def test_projections_keep_the_extremes_of_both_signs():
    data = np.random.default_rng(0).normal(size=(3, 4, 5, 6)).astype(np.float32)
    spectrum = Spectrum(data, tuple(replace(PROTON, size=size) for size in data.shape))
    pairs = [(across, down) for across in range(4) for down in range(4) if across != down]
    for (across, down), view in zip(pairs, make_views(spectrum, pairs), strict=True):
        turned = np.moveaxis(data, (3 - down, 3 - across), (0, 1))
        assert np.array_equal(view.high, turned.max(axis=(2, 3)))
        assert np.array_equal(view.low, turned.min(axis=(2, 3)))


def test_a_mapped_spectrum_is_projected_without_being_loaded(tmp_path):
    data = np.memmap(tmp_path / "large", np.float32, "w+", shape=(128, 128, 256))
    spectrum = Spectrum(data, (NITROGEN, NITROGEN, PROTON))
    tracemalloc.start()
    make_views(spectrum, [(0, 1), (0, 2), (1, 2)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 8


def test_merging_points_keeps_a_narrow_peaks_height_and_place():
    spectrum = make_spectrum({}, noise=0)
    spectrum.data[100, 254], spectrum.data[3, 7] = 5, -4
    view = make_views(spectrum, [(0, 1)])[0].reduced(20, 50)
    row, column = np.unravel_index(view.high.argmax(), view.high.shape)
    assert (view.high.max(), view.low.min()) == (5, -4)
    assert view.x[column] == pytest.approx(PROTON.ppm()[254], abs=3 * PROTON.ppm_per_point)
    assert view.y[row] == pytest.approx(NITROGEN.ppm()[100], abs=4 * NITROGEN.ppm_per_point)


def test_a_plane_marks_only_the_peaks_that_lie_in_it():
    spectrum = make_spectrum(HNCO, (PROTON, NITROGEN, CARBON))
    plane = make_views(spectrum, [(0, 1)], (*whole(spectrum)[:2], slice(24, 25)))[0]
    assert plane.caption == "¹³C = 172.00 ppm"
    assert [plane.holds(Peak(ppm)) for ppm in HNCO] == [True, False, False]


def test_axes_of_one_nucleus_are_told_apart_by_their_letters():
    axes = (replace(CARBON, size=4), replace(CARBON, size=4), NITROGEN, PROTON)
    spectrum = Spectrum(np.zeros([axis.size for axis in axes], np.float32), axes)
    assert make_views(spectrum, [(0, 3)])[0].caption == "projected along ¹⁵N and ¹³C z"


def test_titles_and_labels_stay_text(tmp_path):
    title, label = r"$\frac{ <b> & $5", r"$\oops$"
    spectrum = make_spectrum(axes=(replace(PROTON, label="$x^$"), NITROGEN))
    style = Style(title=title + "\udcff\x01")
    peaks = [Peak((9.0, 110.0), label=label)]
    plot_spectrum(spectrum, tmp_path / "a.svg", "svg", style, peaks=peaks)
    assert {title + "\ufffd\ufffd", label, "$x^$ (ppm)"} <= set(texts(tmp_path / "a.svg"))


@pytest.mark.filterwarnings("error")
def test_a_spectrum_of_zeros_gives_an_empty_picture():
    assert [len(found) for found in ink(thumbnail(make_spectrum({}, noise=0)))] == [0, 0]


@pytest.fixture
def hnco(tmp_path):
    return save(make_spectrum(HNCO, (PROTON, NITROGEN, CARBON)), tmp_path / "hnco.ft3")


def test_a_3d_spectrum_is_shown_as_its_three_projections(hnco, tmp_path):
    plot_file(hnco, tmp_path / "a.svg", Selection(), Style())
    captions = {f"projected along {name}" for name in ("¹H", "¹⁵N", "¹³C")}
    assert captions <= set(texts(tmp_path / "a.svg"))


def test_a_chosen_plane_shows_its_own_peak_alone(hnco, tmp_path):
    plot_file(hnco, tmp_path / "a.png", Selection(planes=[("15n", (125.0,))]), Style())
    blue, orange = ink((tmp_path / "a.png").read_bytes())
    assert not len(blue)
    assert orange.mean(axis=0) == pytest.approx([0.76, 0.68], abs=0.05)


def test_two_planes_leave_a_trace(hnco, tmp_path):
    selection = Selection(planes=[("y", (110.0,)), ("z", (172.0,))])
    assert plot_file(hnco, tmp_path / "a.svg", selection, Style()) is None
    assert {"Intensity", "¹H (ppm)"} <= set(texts(tmp_path / "a.svg"))


def test_the_planes_of_a_series_are_numbered_from_one(tmp_path):
    plane = make_spectrum()
    series = Spectrum(np.stack([plane.data, 0 * plane.data]), (series_axis(2), *plane.axes))
    source = save(series, tmp_path / "series.ft2")
    for number, drawn in (1, True), (2, False):
        output = tmp_path / f"{number}.png"
        plot_file(source, output, Selection(planes=[("z", (number,))]), Style(inches=(3, 3)))
        assert bool(len(ink(output.read_bytes())[0])) == drawn


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (Selection(ranges=[("x", (20, 30))]), "does not reach 20 to 30"),
        (Selection(ranges=[("19F", (1, 2))]), r"x \(1H\), y \(15N\), z \(13C\)"),
        (Selection(views=[("x", "1H")]), "two different axes"),
        (Selection(planes=[("z", (176,))], views=[("x", "z")]), "cut to one point"),
        (Selection(planes=[("z", (176,) * 40)]), "at most 36"),
    ],
)
def test_an_impossible_selection_is_refused_and_leaves_no_file(hnco, tmp_path, selection, message):
    with pytest.raises(UsageError, match=message):
        plot_file(hnco, tmp_path / "a.png", selection, Style())
    assert list(tmp_path.iterdir()) == [hnco]


def test_wrong_files_are_refused(hnco, tmp_path):
    (tmp_path / "old.png").write_text("mine")
    with pytest.raises(OutputError, match="--overwrite"):
        plot_file(hnco, tmp_path / "old.png", Selection(), Style())
    with pytest.raises(UsageError, match=r"\.png, \.pdf or \.svg"):
        plot_file(hnco, tmp_path / "a.bmp", Selection(), Style())
    with pytest.raises(DataError, match="nusproc process"):
        plot_file(tmp_path, tmp_path / "a.png", Selection(), Style())


def test_the_command_limits_the_axes_and_marks_peaks(nusproc, tmp_path):
    save(make_spectrum(), tmp_path / "hsqc.ft2")
    rows = [f"G{k}N-H {n} {h}" for k, (h, n) in enumerate(HSQC)]
    (tmp_path / "peaks.list").write_text("\n".join(["Assignment w1 w2", *rows]))
    options = "--ppm 8.5,9.9 --ppm 15N=105,120 --peaks peaks.list --traces -o a.svg"
    nusproc("plot", "hsqc.ft2", *options.split(), cwd=tmp_path)
    found = texts(tmp_path / "a.svg")
    assert [text for text in found if text.endswith("N-H")] == ["G0N-H"]
    assert {"hsqc.ft2", "9.8", "8.6"} <= set(found) and "8.0" not in found
    nusproc("plot", "hsqc.ft2", "--ppm", "8", status=2, cwd=tmp_path)
