"""The two ends of a pipeline filter: stdin or files in, stdout or files out."""

import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, cast

from nusproc.errors import UsageError
from nusproc.formats.disk.output import Outputs, write_failure
from nusproc.formats.pipe.header import Header
from nusproc.formats.pipe.names import check_suffix, first_file, is_template
from nusproc.formats.pipe.sink import reserve_files, write_files, write_stream
from nusproc.formats.pipe.source import Source, open_files, open_stream, rereadable
from nusproc.model import Array
from nusproc.parallel.resources import require_disk
from nusproc.workflows.summary import checksums


@dataclass(frozen=True)
class Ends:
    """Where the data come from and go to. None stands for stdin and stdout."""

    input: Path | None = None
    output: Path | None = None
    summary: Path | None = None
    overwrite: bool = False


class _Checksummed:
    """A stream that can be read only once, so its checksum is taken on the way."""

    def __init__(self, stream: BinaryIO) -> None:
        import hashlib

        self._stream, self._digest, self._bytes = stream, hashlib.sha256(), 0

    def read(self, count: int) -> bytes:
        raw = self._stream.read(count)
        self._digest.update(raw)
        self._bytes += len(raw)
        return raw

    def entry(self, name: str) -> dict[str, Any]:
        return {"path": name, "bytes": self._bytes, "sha256": self._digest.hexdigest()}


@dataclass
class Connection:
    """Opened ends. Files appear when the block that holds the connection ends without an error.

    `summary` is where to write the summary, if one is wanted.
    """

    source: Source
    summary: Path | None
    _output: Path | None
    _outputs: Outputs
    _tap: _Checksummed | None
    _files: list[Path] = field(default_factory=list)

    def reserve(self, header: Header) -> Path | None:
        """Claim the names and the room for data with this header. Return their first file."""
        if self._output is None:
            return None
        self._files = reserve_files(self._outputs, self._output, header)
        if self._files[0] == self._output:  # a device or a named pipe
            return None
        require_disk(self._files[0].parent, 4 * math.prod(header.shape))
        return first_file(self._output)

    def send(self, header: Header, pieces: Iterable[Array]) -> None:
        """Write the data, once `reserve` has been called for them."""
        try:
            if self._files:
                write_files(self._files, header, pieces)
            else:
                with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
                    write_stream(stream, header, pieces)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise write_failure(self._output or "to stdout", error) from None

    def checksums(self, others: Iterable[Path]) -> list[dict[str, Any]]:
        """Return the `inputs` of a summary: the data, which must have been read, and `others`."""
        data = [self._tap.entry(self.source.name)] if self._tap else checksums(self.source.files)
        return data + checksums(others)


@contextmanager
def connect(
    ends: Ends, other_inputs: Iterable[Path | None], twice: bool, scratch: Path | None
) -> Iterator[Connection]:
    """Check that the outputs can be written, then open the input, to be read once or `twice`."""
    with Outputs(ends.overwrite, filter(None, [ends.input, *other_inputs])) as outputs:
        if ends.output is not None:
            check_suffix(ends.output)
            outputs.check(first_file(ends.output), parents=is_template(ends.output))
        elif sys.stdout is None or sys.stdout.isatty():
            raise UsageError("The result is binary data. Send it into a pipe or to a file.")
        summary = outputs.reserve(ends.summary) if ends.summary else None
        with ExitStack() as stack:
            tap = None
            if ends.input is None or ends.input.is_fifo():
                stream = stack.enter_context(ends.input.open("rb")) if ends.input else _stdin()
                tap = _Checksummed(stream) if ends.summary else None
                source = open_stream(cast(BinaryIO, tap or stream), str(ends.input or "stdin"))
            else:
                source = open_files(ends.input)
                outputs.protect(source.files)
            if twice:
                source = stack.enter_context(rereadable(source, scratch))
            yield Connection(source, summary, ends.output, outputs, tap)


def _stdin() -> BinaryIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise UsageError("There is no input. Send NMRPipe data to stdin, or name their file.")
    return sys.stdin.buffer
