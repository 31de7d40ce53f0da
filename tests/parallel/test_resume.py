"""Whose chunks a run takes up: by fingerprint within a release, and by trial across releases."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from nusproc.engines.shared.job import plan_job
from nusproc.model import Phase
from nusproc.parallel import ledger
from nusproc.parallel.machine import Machine
from nusproc.parallel.resume import fingerprint
from nusproc.processing.transform import Step, Transform
from nusproc.workflows.completion import complete

POINTS = np.array([[0], [1], [3], [6], [10]])
DATA = np.random.default_rng(0).normal(size=(12, 1, 5, 2)).astype(np.float32)
# Of the five chunks that get finished, the outermost are empty and the second is the tallest.
DATA[:2] = DATA[8:10] = 0
DATA[2:4] *= 10
TRANSFORM = Transform((Step(32),))


def job_of(data=DATA, block=2, mask=None, **parameters):
    job = plan_job(data, POINTS, (16,), "sift" if mask else "ist", parameters, mask=mask)
    return replace(job, plan=replace(job.plan, block=block))


def everywhere(columns):
    return np.ones((columns.stop - columns.start, 32), bool)


def finish(folder, job, transform=TRANSFORM, validate=False, stop_at=None):
    def tell(stage, done, total):
        if stage == "Reconstructing" and done == stop_at:
            raise KeyboardInterrupt

    with complete(job, Machine(1, progress=tell), transform, validate, folder) as done:
        return done.store.columns(slice(None)), " ".join(done.notes)


@pytest.fixture(params=["version 1", "another release"])
def left_behind(request, tmp_path, monkeypatch):
    """Stop a job after five chunks, and return its folder as an earlier release would leave it."""

    def stop(job, **options):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(ledger, "__version__", "0.0.1")
            finish(tmp_path / "resume", job, stop_at=5, **options)
        if request.param == "version 1":
            (tmp_path / "resume/job").write_bytes(b"format_version 1\n0123abcd\n")
        return tmp_path / "resume"

    return stop


def test_the_fingerprint_ignores_where_code_lives():
    def housed_in(module):
        work = type("Work", (), {"__module__": module})()
        work.transform = copy.deepcopy(TRANSFORM)
        return fingerprint(job_of(), work)

    assert housed_in("one.place") == housed_in("another")


def test_the_fingerprint_follows_all_that_decides_the_result():
    jobs = [job_of(), job_of(-DATA), job_of(block=3), job_of(iterations=7)]
    jobs += [job_of(mask=everywhere), job_of(mask=lambda columns: ~everywhere(columns))]
    prints = {fingerprint(job, TRANSFORM) for job in jobs}
    prints.add(fingerprint(job_of(), Transform((Step(32, phase=Phase(1e-3)),))))
    assert len(prints) == len(jobs) + 1


@pytest.mark.parametrize("validate", [False, True])
def test_chunks_of_an_earlier_release_are_used_if_they_come_out_the_same(left_behind, validate):
    folder = left_behind(job_of(), validate=validate)
    result, notes = finish(folder, job_of(), validate=validate)
    assert "Resumed an earlier run: 5 of 6" in notes
    assert np.array_equal(result, finish(None, job_of())[0])


@pytest.mark.parametrize(
    ("before", "now", "options"),
    [
        ({}, {"data": DATA * 1.001}, {}),
        ({}, {"iterations": 3}, {}),
        ({}, {"block": 4}, {}),
        ({}, {"data": DATA[:6]}, {}),
        ({}, {}, {"transform": Transform((Step(32, phase=Phase(0.1)),))}),
        ({}, {}, {"transform": Transform((Step(16),))}),
        ({}, {}, {"validate": True}),
        ({"data": 0 * DATA}, {"data": DATA * (np.arange(12) == 4)[:, None, None, None]}, {}),
        ({"mask": everywhere}, {"mask": everywhere}, {}),
    ],
)
def test_chunks_that_might_differ_are_made_again(left_behind, before, now, options):
    result, notes = finish(left_behind(job_of(**before)), job_of(**now), **options)
    assert "Resumed" not in notes
    assert np.array_equal(result, finish(None, job_of(**now), **options)[0])


def test_rejected_chunks_do_not_come_back_after_another_stop(left_behind):
    folder = left_behind(job_of())
    with pytest.raises(KeyboardInterrupt):
        finish(folder, job_of(-DATA), stop_at=1)
    result, notes = finish(folder, job_of(-DATA))
    assert "Resumed an earlier run: 1 of 6" in notes
    assert np.array_equal(result, finish(None, job_of(-DATA))[0])


def test_a_folder_of_a_later_format_is_not_used(left_behind):
    folder = left_behind(job_of())
    (folder / "job").write_bytes(b"format_version 3\n9.0\n0123abcd\n")
    assert "Resumed" not in finish(folder, job_of())[1]
