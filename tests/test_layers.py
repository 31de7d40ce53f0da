"""Imports point one way, and what must start quickly does not load nmrglue."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

from tests.release.contract import SAMPLE_DATA, STORED

PACKAGE = Path(__file__).resolve().parent.parent / "nusproc"
# From the top down. Those on one level may use each other.
LAYERS = (
    *("__main__", "cli api", "workflows", "display", "choices", "analysis", "parallel"),
    *("simulation", "formats", "engines", "processing", "sampling", "experiments"),
    "model errors __version__",
)
DEPTH = {name: depth for depth, level in enumerate(LAYERS) for name in level.split()}
# The package's own file hands out the API, so it sits beside it.
DEPTH["__init__"] = DEPTH["api"]
BY_STRING = re.compile(r"(?:importlib\.)?import_module\(f?'([\w.]+)")


def imports(path):
    """Yield (line, dotted name) for every import: in functions, for typing, or by a string."""
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{module}.{alias.name}") for alias in node.names)
        elif isinstance(node, ast.Call) and (call := BY_STRING.match(ast.unparse(node))):
            yield node.lineno, call[1]


def test_imports_point_down_and_only_formats_uses_nmrglue():
    wrong = []
    for path in sorted(PACKAGE.rglob("*.py")):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert layer in DEPTH, f"Give {layer} its place in LAYERS."
        for line, name in imports(path):
            top, second, *_ = *name.split("."), ""
            upward = top == "nusproc" and DEPTH.get(second, DEPTH["api"]) < DEPTH[layer]
            glue = top == "nmrglue" or name.startswith("nusproc.formats.glue")
            if upward or (glue and layer != "formats"):
                wrong.append(f"{path.relative_to(PACKAGE)}:{line} imports {name}")
    assert not wrong, "\n".join(wrong)


@pytest.fixture
def loaded(nusproc, monkeypatch):
    """Run a command, and return the modules that it and its workers loaded, with repeats."""
    monkeypatch.setenv("PYTHONVERBOSE", "1")

    def run(*arguments, **options):
        names = re.findall(r"import '([\w.]+)' #", nusproc(*arguments, **options).stderr)
        assert "nusproc.cli.main" in names
        return names

    return run


def of_nmrglue(names):
    return sorted(name for name in names if "nmrglue" in name)


def test_help_does_not_load_nmrglue(loaded):
    assert not of_nmrglue(loaded("--help") + loaded("process", "--help"))


@pytest.mark.parametrize(
    "line", ["reconstruct --size 96 --schedule", "smile -nDim 2 -sample", "ist -xN 96 -sched"]
)
def test_the_filters_do_not_load_nmrglue(loaded, line, tmp_path):
    schedule = SAMPLE_DATA / "hsqc_nus/nuslist"
    if line.startswith("ist"):  # it takes unexpanded data, so every increment is listed
        (schedule := tmp_path / "all").write_text("\n".join(map(str, range(96))))
    stream = (STORED / "nus.ft1").read_bytes()
    assert not of_nmrglue(loaded(*line.split(), schedule, "--workers", 1, stdin=stream))


def test_workers_do_not_load_nmrglue(loaded, tmp_path):
    command = ["process", SAMPLE_DATA / "hsqc_nus", "--direct-range", "8:8.3", "--overwrite"]
    command += ["-o", tmp_path / "a.ft2", "--uncertainty", tmp_path / "b.ft2", "--workers"]
    alone, pooled = loaded(*command, 1), loaded(*command, 2)
    assert pooled.count("nusproc.engines.table") > 1
    assert of_nmrglue(pooled) == of_nmrglue(alone)
