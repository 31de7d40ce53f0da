"""nmrglue's file readers, without the wait for the rest of it.

``import nmrglue`` takes longer than processing a 2D spectrum, because it loads much of SciPy
for its processing and analysis. Its readers need NumPy only. They are therefore imported
from the installed package under a name of our own, with its ``__init__`` files left out.
The names ``nmrglue`` and ``scipy`` are not touched, so whoever imports those gets them whole.
"""

import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

_ALIAS = "_nusproc_nmrglue"


@cache
def fileio(name: str) -> ModuleType:
    """``nmrglue.fileio.<name>``, such as "bruker" or "pipe". Call this where it is needed.

    It gives no warnings: the caller checks the file and says what is wrong in our words.
    """
    _declare_packages()
    try:
        module = import_module(f"{_ALIAS}.fileio.{name}")
    except ImportError:  # a release of nmrglue that is laid out differently
        return import_module(f"nmrglue.fileio.{name}")
    # Unlike a warnings filter, this reaches neither other threads nor the user's own nmrglue.
    vars(module)["warn"] = lambda *arguments, **options: None
    return module


@cache
def _declare_packages() -> None:
    """Empty packages that find their modules in nmrglue's folders."""
    spec = find_spec("nmrglue")
    if spec is None or spec.origin is None:
        return
    for parts in ((), ("fileio",), ("process",)):
        package = ModuleType(".".join((_ALIAS, *parts)))
        package.__path__ = [str(Path(spec.origin).parent.joinpath(*parts))]
        sys.modules.setdefault(package.__name__, package)
    # The Bruker reader imports this, and with it scipy.signal, for a function we do not call.
    vars(sys.modules[f"{_ALIAS}.process"])["proc_base"] = None
