import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusproc.choices.settings.file import load_settings, save_settings
from nusproc.choices.settings.values import options_of, settings_from
from nusproc.errors import DataError, UsageError
from nusproc.model import Window

# A file of format 1. Every later release has to read it.
VERSION_1 = """\
format_version = 1
schedule = "lists/nuslist"
solvent = 60.0
baseline = "off"
direct-window = "sp:0.45:0.98:1+em:5"
direct-p0 = 56.0
direct-range = "6:11"
p0 = [-90.0, "auto"]
alternate = ["on", "off"]
engine = "irls"

[set]
p = 0.5
"""


def test_a_version_1_file_is_read_whole(tmp_path):
    (tmp_path / "a.toml").write_text(VERSION_1)
    settings = load_settings(tmp_path / "a.toml")
    assert settings.read.schedule == tmp_path / "lists/nuslist"
    assert (settings.solvent, settings.baseline) == (60, -1)
    assert settings.direct.window == Window(0.45, 0.98, 1, exponential_hz=5)
    assert (settings.direct.p0, settings.direct.range) == (56, (6, 11))
    assert [(one.p0, one.alternate) for one in settings.indirect] == [(-90, True), (None, False)]
    assert (settings.method.engine, settings.method.parameters) == ("irls", {"p": 0.5})
    save_settings(tmp_path / "b.toml", settings)
    assert load_settings(tmp_path / "b.toml") == settings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "a.toml").write_text(VERSION_1)
    (tmp_path / "b.toml").write_text(VERSION_1, encoding=encoding, newline="\r\n")
    assert load_settings(tmp_path / "b.toml") == load_settings(tmp_path / "a.toml")


def test_options_override_the_file_and_another_engine_drops_its_parameters(tmp_path):
    (tmp_path / "a.toml").write_text(VERSION_1)
    settings = load_settings(tmp_path / "a.toml", {"direct_p0": "auto", "engine": "zero"})
    assert (settings.direct.p0, settings.solvent) == (None, 60)
    assert settings.method.parameters == {}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("p0 = [", "not valid TOML"),
        ("format_version = 3", "Upgrade"),
        ("colour = 3", "no setting 'colour'"),
        ("window = 'hann'", "cos2"),
        ("set = 3", "table"),
        ("direct-p0 = nan", "a number"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(DataError, match=f"bad.toml.*{words}"):
        load_settings(tmp_path / "bad.toml")


def test_a_direct_range_takes_a_comma_as_plots_do():
    assert settings_from({"direct_range": "10,6"}).direct.range == (6, 10)


def test_one_window_serves_all_axes_but_one_phase_does_not():
    assert [one.window for one in settings_from({"window": "none"}).for_axes(2)] == [
        Window(power=0)
    ] * 2
    with pytest.raises(UsageError, match="--p0 needs one value for each"):
        settings_from({"p0": "90"}).for_axes(2)


NAMES = ["window", "direct-window", "range", "p0", "p1", "zero-fill", "solvent", "baseline", "size"]
WORDS = ["cos2", "sp:0:1:2", "em:3", "6", "-1.5", "all", "auto", "off", "inf", ":", ",", "+", "1e9"]


@given(
    st.dictionaries(
        st.sampled_from(NAMES),
        st.lists(st.sampled_from(WORDS), max_size=3).map("".join),
        max_size=2,
    )
)
def test_any_text_is_refused_or_survives_being_spelled_again(options):
    try:
        spelled = options_of(settings_from(options))
    except UsageError as error:
        assert any(name in str(error) for name in options)
    else:
        assert options_of(settings_from(spelled)) == spelled
