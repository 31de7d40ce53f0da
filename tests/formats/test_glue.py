import subprocess
import sys


def run(code):
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", code], check=True)


def test_the_readers_load_without_scipy_and_leave_nmrglue_whole():
    run(
        "import sys\n"
        "from nusproc.formats.glue import fileio\n"
        "ours = [fileio(name) for name in ('bruker', 'varian', 'pipe', 'sparky')]\n"
        "assert not {'nmrglue', 'scipy'} & set(sys.modules)\n"
        "ours[0].warn('not for users')\n"
        "import warnings, numpy, nmrglue, scipy.signal\n"
        "assert nmrglue.bruker.__file__ == ours[0].__file__\n"
        "assert nmrglue.bruker.warn is warnings.warn\n"
        "assert nmrglue.bruker.rm_dig_filter(numpy.ones(256, complex), 16, 12).size < 256\n"
        "assert scipy.signal.hilbert([1.0, 0.0]).size == 2\n"
    )
