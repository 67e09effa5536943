"""The three calls by which an engine drives a history.

while span := begin(job):     the job now says what is damaged, shut and out of service
    solve, and fill in job.seen
    span = respond(job, span)     a crew's task may end sooner than the step would
    move on by no more than span
    end(job, the time taken)
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from netres.core.jit import inner, kernel, source_stamp
from netres.recovery.timeline.crews import send_crews
from netres.recovery.timeline.layout import Job
from netres.recovery.timeline.steps import begin_step, end_step


@inner
def begin(job: Job) -> float:
    return begin_step(job.horizon, job.events, job.seen, job.ledger)


@inner
def respond(job: Job, span_s: float) -> float:
    return send_crews(job.crews, job.damage, job.events, job.roster, job.seen, job.ledger, span_s)


@inner
def end(job: Job, span_s: float) -> None:
    end_step(job.events, job.seen, job.ledger, span_s)


class Calls(NamedTuple):
    begin: Callable[..., Any]
    respond: Callable[..., Any]
    end: Callable[..., Any]


def _entry_points(sources: str) -> Calls:
    @kernel
    def call_begin(job: Job) -> float:
        _ = sources
        return begin(job)

    @kernel
    def call_respond(job: Job, span_s: float) -> float:
        _ = sources
        return respond(job, span_s)

    @kernel
    def call_end(job: Job, span_s: float) -> None:
        _ = sources
        end(job, span_s)

    return Calls(call_begin, call_respond, call_end)


FROM_PYTHON = _entry_points(source_stamp(Path(__file__).parent))
