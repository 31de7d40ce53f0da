from nusproc.analysis.pilot import Level, recommend


def test_a_level_is_recommended_only_if_all_above_it_do_too():
    figures = [(0.04, 0), (0.07, 0), (0.04, 9), (0.04, 2), (0.02, 0)]
    levels = [Level(k, k, error, lost, 0) for k, (error, lost) in enumerate(figures)]
    assert recommend(levels, 0.05, peaks=100) is levels[3]
    assert recommend(levels, 0.05, peaks=1000) is levels[2]
    assert recommend(levels, 0.01, peaks=100) is None
