"""From a system and settings to posterior samples."""

import time
from collections.abc import Callable, Sequence
from functools import partial

from threadpoolctl import threadpool_limits

from hirmdb.core.sampler import affinity
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.on_dask import run_on_dask
from hirmdb.core.sampler.pilot import Pilot
from hirmdb.core.sampler.runner import Runner
from hirmdb.core.sampler.schedule import Schedule, plan
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.sampler.state import State
from hirmdb.core.sampler.threads import run_on_threads
from hirmdb.core.system import Fit, Sample, System


def fit(
    system: System,
    settings: Settings,
    *,
    resume: Sequence[Sample] = (),
    progress: Callable[[float], None] | None = None,
) -> Fit:
    """Run the chains. `progress` gets the share done, on the calling thread.

    `resume` holds the last sample of each stored chain, after a `Renumbering` for `system`.
    """
    deadline = settings.seconds and time.monotonic() + settings.seconds
    report = progress or (lambda _: None)
    schedule = plan(system, settings, len(resume))
    prepare = partial(_runners, system, settings, schedule, resume)
    if settings.scheduler:
        fits = run_on_dask(settings.scheduler, prepare, schedule.chains, deadline, report)
    else:
        # One BLAS thread: the chains use the cores, and the order of its sums stays fixed.
        with threadpool_limits(1, "blas"):
            fits = run_on_threads(prepare(), settings.threads, deadline, report)
    report(1.0)
    return Fit(
        tuple(sample for each in fits for sample in each.samples),
        tuple(trace for each in fits for trace in each.traces),
    )


def _runners(
    system: System, settings: Settings, schedule: Schedule, resume: Sequence[Sample]
) -> list[Runner]:
    layout = Layout(system, settings)
    thinned = not resume and schedule.searched != system.sizes
    pilot = Pilot(system, settings, schedule.searched) if thinned else None
    guide: affinity.Affinity | None
    if system.linked and not resume and not schedule.blind:
        # The affinity of links rests on brief fits. Searches that shared one would share its luck,
        # and their agreement would pass for certainty.
        guide = None
    elif resume and not schedule.small:  # there is no search, and no move that needs a guide
        guide = affinity.unmeasured(len(layout.bundles))
    else:
        guide = affinity.measure(State(pilot.layout if pilot else layout, settings.seed, 2**31))
    starts = [resume[n % len(resume)] if resume else pilot for n in range(schedule.chains)]
    return [Runner(layout, guide, settings, schedule, n, each) for n, each in enumerate(starts)]
