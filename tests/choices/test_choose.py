from nusproc.choices.settings.values import options_of
from nusproc.model import Phase
from tests.workflows.experiments import experiment, prepared


def test_every_choice_says_where_it_came_from():
    data = experiment([(40, 0), (0, 0)], stored=[Phase(40, 0), None])
    run = prepared(data, window="cos", engine="zero")
    assert run.origins.keys() == options_of(run.settings).keys()
    assert (run.origins["window"], run.origins["engine"]) == (["user"], "user")
    assert (run.origins["direct-p0"], run.origins["alternate"]) == (
        "spectrometer",
        ["spectrometer"],
    )
    assert (run.origins["direct-range"], run.origins["zero-fill"]) == ("data", ["default"])
    assert prepared(experiment([(40, 0), (0, 0)])).origins["direct-p0"] == "data"
