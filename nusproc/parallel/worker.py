"""The life of one pool process: read a task from the parent, run it, send back what came of it."""

import os
import pickle
import queue
import threading
import traceback
from typing import IO, Any

from nusproc.errors import NusprocError
from nusproc.parallel.resources import keep_freed_memory

_LENGTH_BYTES = 8


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write one message, with its length ahead of it."""
    pipe.write(len(message).to_bytes(_LENGTH_BYTES, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Read one message. Raises EOFError if the other side went away before it was whole."""
    head = pipe.read(_LENGTH_BYTES)
    length = int.from_bytes(head, "little")
    if len(head) == _LENGTH_BYTES and len(message := pipe.read(length)) == length:
        return message
    raise EOFError


def pack(value: Any) -> bytes:
    """Return a value as a message."""
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def answer(request: bytes) -> bytes:
    """Run a packed (function, task) and return a packed (result, error)."""
    try:
        function, task = pickle.loads(request)
        return pack((function(task), None))
    except MemoryError:
        return pack((None, MemoryError()))
    except NusprocError as error:
        return pack((None, error))
    except Exception as error:
        trace = f"In a worker:\n{traceback.format_exc()}"
        error.add_note(trace)
        try:
            pickle.loads(reply := pack((None, error)))
        except Exception:
            return pack((None, RuntimeError(trace)))
        return reply


def unpack(reply: bytes) -> Any:
    """Return the result in an answer, or raise the error in it."""
    result, error = pickle.loads(reply)
    if error is not None:
        raise error
    return result


def serve() -> None:
    """Answer requests until the parent closes the pipe or dies."""
    keep_freed_memory()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Stray prints must reach neither the replies nor the data on the parent's stdout.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    try:
        while True:
            send(replies, answer(inbox.get()))
    except OSError:
        os._exit(0)


def _listen(requests: IO[bytes], inbox: queue.SimpleQueue[bytes]) -> None:
    """Keep reading during a task too: the pipe's end is the one sure sign of the parent's death."""
    try:
        while True:
            inbox.put(receive(requests))
    finally:
        os._exit(0)
