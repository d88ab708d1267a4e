"""The program of a worker process.

It reads a job, and then orders until it gets None: PREPARE, or a design to solve. It answers each
with a phase and its content: READY, or SPENT if it must be prepared again, with a design's Reply;
or UNFIT with the reason why it can't solve.
"""

import pickle
import signal
import sys
from contextlib import suppress
from enum import Enum, auto
from typing import Any

from emopt._run.job import Session
from emopt._run.per_worker import PerWorker
from emopt._run.shipping import Reply
from emopt._support import platform

PREPARE = "prepare"


class Phase(Enum):
    STARTING = auto()
    READY = auto()
    SOLVING = auto()
    SPENT = auto()
    KILLED = auto()  # from outside, while solving
    UNFIT = auto()
    LOST = auto()


def serve(handle: int) -> None:
    pipe = platform.inherited_pipe(handle)
    session = None
    try:
        with suppress(EOFError, OSError):  # the parent is gone
            job = pipe.recv_bytes()
            while (order := pipe.recv()) is not None:
                try:
                    session = session or _session_for(job)
                    answer = _obey(session, order)
                except Exception as error:
                    answer = Phase.UNFIT, f"{type(error).__name__}: {error}"
                pipe.send(answer)
    finally:
        if session:
            session.close()


def _session_for(job: bytes) -> Session:
    session = Session(pickle.loads(job))

    def leave(*_: Any) -> None:
        if not session.closing:
            sys.exit(128 + signal.SIGTERM)  # `serve` then closes the session

    if isinstance(session.job.fun, PerWorker):
        platform.when_asked_to_end(leave)
    return session


def _obey(session: Session, order: Any) -> tuple[Phase, Any]:
    if isinstance(order, str):
        session.prepare()
        return Phase.READY, None
    try:
        reply = Reply(session.solve(order[None])[0])
    except Exception as error:
        reply = Reply(error)
    with suppress(AttributeError, OSError, ValueError):  # there may be no stdout, or a closed one
        sys.stdout.flush()
    return Phase.SPENT if session.spent else Phase.READY, reply
