import numpy as np
import pytest

from benchmarks.common import load_case
from benchmarks.virtual_echo import ubiquitin
from nusproc.engines.shared.job import plan_job
from nusproc.errors import UsageError
from nusproc.model import Phase
from nusproc.sampling.generators import generate

ENGINES = ("ist", "irls", "sift")
PEAKS = [(1.0, (0.21, -0.33, 0.12)), (-0.6, (-0.17, 0.08, -0.29)), (0.3, (0.37, 0.26, 0.35))]


def signal(grid, phases=None, decay=1.5):
    """Return (column, plane, *grid, component) that `phases` would bring into absorption."""
    total = np.zeros((*grid, 2 ** len(grid)))
    for height, frequencies in PEAKS:
        peak = np.full_like(total, height)
        for k, times in enumerate(np.indices(grid, sparse=True)):
            phase = phases[k] if phases else Phase()
            rate = 2j * np.pi * frequencies[k] - decay / grid[k]
            wave = np.exp(rate * (times + phase.delay) - 1j * phase.at_carrier)[..., None]
            peak *= np.where(np.arange(total.shape[-1]) >> k & 1, wave.imag, wave.real)
        total += peak
    return total[None, None]


def mask_for(grid, reach=3):
    mask = np.zeros([2 * n for n in grid], bool)
    for _, frequencies in PEAKS:
        centres = [round(n - 2 * n * f) for n, f in zip(grid, frequencies, strict=False)]
        sides = [
            np.arange(c - reach, c + reach + 1) % (2 * n)
            for c, n in zip(centres, grid, strict=True)
        ]
        mask[np.ix_(*sides)] = True
    return lambda columns: np.repeat(mask[None], columns.stop - columns.start, axis=0)


def job_for(engine, full, count, phases=None, points=None, **parameters):
    grid = full.shape[2:-1]
    points = generate("poisson-gap", grid, count, 1).points if points is None else points
    mask = mask_for(grid) if engine == "sift" else None
    parameters = {"noise": 0} | parameters
    return plan_job(full[:, :, *points.T], points, grid, engine, parameters, phases, mask)


def error(job, full):
    """The relative error under a cosine window."""
    window = 1.0
    for times, size in zip(np.indices(job.problem.grid), job.problem.grid, strict=True):
        window = window * np.cos(np.pi / 2 * times / size)[..., None]
    return np.linalg.norm((job.solve() - full) * window) / np.linalg.norm(full * window)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize(("grid", "count"), [((96,), 36), ((24, 32), 130), ((12, 14, 16), 450)])
def test_recovers_signals_of_any_phase_and_first_point(engine, known, grid, count):
    phases = (Phase(-50, 180), Phase(115, 0), Phase(-90, 180))[: len(grid)]
    full = signal(grid, phases)
    job = job_for(engine, full, count, phases if known else None)
    assert [delay is not None for delay in job.plan.settings["delays"]] == [known] * len(grid)
    assert error(job, full) < 0.15


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("phase", [Phase(40, 0), Phase(-90, 180)])
def test_echo_with_the_right_phase_beats_the_plain_fid_and_a_wrong_phase(engine, phase):
    full = signal((128,), (phase,), decay=3)
    right, wrong = (
        error(job_for(engine, full, 24, (Phase(phase.p0 + miss, phase.p1),), echo=True), full)
        for miss in (0, 70)
    )
    assert right < 0.8 * min(wrong, error(job_for(engine, full, 24, zero_fill=1), full))


def test_echo_can_be_forced_on_and_off():
    full = signal((64,))
    on, off = job_for("ist", full, 20, echo="on"), job_for("ist", full, 20, (Phase(),), echo="off")
    np.testing.assert_array_equal(on.solve(), job_for("ist", full, 20, (Phase(),)).solve())
    np.testing.assert_array_equal(off.solve(), job_for("ist", full, 20).solve())


@pytest.mark.parametrize(
    ("stated", "delays"),
    [
        ((Phase(0, 0), Phase(-90, 180)), [0, 0.5]),
        ((Phase(180, 0), Phase(-60, 180)), [0, None]),
        ((Phase(-90, 180), Phase(-90, 180)), [None, 0.5]),
    ],
)
def test_axis_whose_stated_phase_is_wrong_stays_a_fid(stated, delays):
    full = signal((24, 32), (Phase(0, 0), Phase(-90, 180)))
    job = job_for("ist", full, 130, stated)
    assert job.plan.settings["delays"] == delays
    assert error(job, full) < 0.1


def test_axis_with_another_first_order_phase_stays_a_fid():
    phases = Phase(10, 70), Phase(20, 0)
    full = signal((24, 32), phases)
    job = job_for("ist", full, 130, phases)
    assert job.plan.settings["delays"] == [None, 0]
    assert error(job, full) < 0.1
    with pytest.raises(UsageError, match="dimension 1 has 70"):
        job_for("ist", full, 130, phases, echo=True)


@pytest.mark.parametrize(
    ("engine", "parameters"),
    [("irls", {"p": 0}), ("irls", {"p": 1.1}), ("ist", {"echo": "on", "zero_fill": 1.5})],
)
def test_impossible_parameters_are_refused(engine, parameters):
    with pytest.raises(UsageError, match="cannot be"):
        job_for(engine, signal((32,)), 12, **parameters)


def test_lower_p_sharpens_the_recovery_of_narrow_lines():
    full = signal((128,), decay=0)
    assert error(job_for("irls", full, 18, p=0.5), full) < error(job_for("irls", full, 18), full)


@pytest.mark.parametrize("engine", ENGINES)
def test_planes_keep_their_ratios_and_empty_ones_stay_empty(engine):
    scales = np.array([[1e-6, 0.0], [3.0, 1e12]])[..., None, None]
    result = job_for(engine, signal((64,)) * scales, 24).solve()
    alone = job_for(engine, signal((64,)), 24).solve()
    assert (np.abs(result - alone * scales) <= 0.01 * scales).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_columns_at_the_iteration_limit_are_counted(engine):
    full = signal((64,)) * np.array([[1, 1], [0, 0], [0, 1]])[..., None, None]
    for parameters, count in ({"iterations": 1}, 2), ({}, 0):
        job = job_for(engine, full, 24, **parameters)
        assert job.task(slice(0, 3)).solve().unconverged == count


@pytest.mark.parametrize("engine", ["ist", "irls"])
def test_extends_beyond_the_last_point(engine):
    full = signal((64,), decay=0.5)
    job = job_for(engine, full, 0, (Phase(),), points=np.arange(44)[:, None])
    missed = (job.solve() - full)[:, :, 44:]
    assert np.linalg.norm(missed) < 0.5 * np.linalg.norm(full[:, :, 44:])


def test_long_axis_is_recovered():
    full = signal((1024,))
    assert error(job_for("ist", full, 200, (Phase(),)), full) < 0.05


def test_sift_adds_nothing_where_the_mask_is_empty():
    points = generate("random", (32,), 10).points
    data, mask = signal((32,))[:, :, points[:, 0]], lambda columns: np.zeros((1, 64), bool)
    result = plan_job(data, points, (32,), "sift", mask=mask).solve()
    np.testing.assert_array_equal(result, plan_job(data, points, (32,), "zero").solve())


def test_memory_of_a_4d_chunk_does_not_grow_with_the_columns():
    points = generate("random", (64, 64, 64), 50).points
    few, many = (
        plan_job(np.ones((n, 1, 50, 8)), points, (64, 64, 64), "ist", {"noise": 0}).plan
        for n in (4, 400)
    )
    assert few.block == many.block == 1
    assert few.chunk_bytes == many.chunk_bytes < 300e6


@pytest.mark.parametrize(("engine", "limit"), [("ist", 0.0345), ("irls", 0.06)])
def test_error_on_gb1_without_a_phase(reference, engine, limit):
    assert load_case("gb1-15").figures(engine, echo=False)["error"] <= limit


@pytest.mark.parametrize("engine", ENGINES)
def test_echo_beats_even_the_zero_filled_fid_on_ubiquitin(reference, engine):
    bench = ubiquitin(engine, trials=2)
    assert bench.figures(engine, Phase())["error"] < bench.figures(engine, echo=False)["error"]
