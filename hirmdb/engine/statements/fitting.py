"""CREATE MODEL and FIT MODEL: read the tables, run the chains, store the samples."""

import statistics
import warnings
from collections.abc import Sequence
from dataclasses import replace

from hirmdb.base import limits
from hirmdb.base.errors import DataWarning, Error
from hirmdb.catalog import Catalog
from hirmdb.core import sampler
from hirmdb.core.insight.agreement import Agreement, judge, with_spares
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import Fit, Sample, System
from hirmdb.engine.language.grammar import CreateModel, Name
from hirmdb.engine.statements import results
from hirmdb.engine.statements.options import CONSTRAINTS, Checked, settings
from hirmdb.engine.statements.progress import progress_bar
from hirmdb.files.opened import warn_if_data_file
from hirmdb.rules import declare
from hirmdb.sources import observations
from hirmdb.sources.sampling import Sampling
from hirmdb.store import Entry, Store, StoredModel
from hirmdb.store.transactions import snapshot


def create(store: Store, statement: CreateModel, options: Checked) -> str:
    database, name = store.place(statement.name)

    def allow(old: Entry | None) -> bool:
        if old and not statement.replace and not statement.if_not_exists:
            raise Error(
                f"A model named {old.name!r} exists already. Bring it up to date with FIT MODEL, "
                "or start again with CREATE OR REPLACE MODEL."
            )
        return statement.replace or not old

    store.check_writable(database, "CREATE MODEL")
    warn_if_data_file(store.connection, database)
    if allow(store.entry(database, name)):
        sampling = Sampling(options.get("rows"), options.get("seed", 0))
        with snapshot(store.connection):
            records = options.get("numbers") != "plain"  # the paper's relations have several keys
            catalog, system = observations.read(
                store.connection, statement.sources, None, records, sampling
            )
            catalog = declare(store.connection, catalog)
        chosen = settings(Settings(threads=store.threads()), options, catalog)
        fit, agreement = _fit(name, system, chosen)
        if entry := store.save((database, name), (catalog, system, fit, chosen), allow):
            return _report(entry, sampling, catalog, fit, agreement)
    return results.fitted(store.find((database, name)), None, "It exists, and was left as it is.")


def refit(store: Store, name: Name, options: Checked) -> str:
    old = store.load(store.find_to_change(name, "FIT MODEL"))

    def allow(now: Entry | None) -> bool:
        if now != old.entry:
            raise Error(
                f"Another connection {'changed' if now else 'dropped'} the model {old.name!r} "
                "while it was being fitted, so this fit was not stored. See SHOW MODELS."
            )
        return True

    declarations = [source.declaration for source in old.catalog.sources]
    sampling = Sampling(
        options.get("rows", old.settings.rows), options.get("seed", old.settings.seed)
    )
    with snapshot(store.connection):
        catalog, system = observations.read(
            store.connection, declarations, old.catalog, sampling=sampling
        )
        catalog = declare(store.connection, catalog)
    kept = replace(old.settings, threads=store.threads(), **_constraints(old, catalog))
    samples = None if "sweeps" in options else kept.samples  # new sweeps may not give as many
    chosen = settings(replace(kept, seconds=None, samples=samples), options, catalog)
    if "start" in options or _form(chosen) != _form(kept):
        fit, agreement = _fit(old.name, system, chosen)
    else:
        # The first fit's sweeps paid for burn-in, which is behind these chains.
        last = observations.renumber(_last_samples(old.fit), old.catalog, catalog)
        further = replace(chosen, sweeps=options.get("sweeps"))
        fit, agreement = _fit(old.name, system, further, last)
    # What EVALUATE and a fresh start need is the effort of the first fit.
    chosen = replace(chosen, sweeps=kept.sweeps, samples=kept.samples, seconds=kept.seconds)
    entry = store.save((old.entry.database, old.name), (catalog, system, fit, chosen), allow)
    assert entry
    return _report(entry, sampling, catalog, fit, agreement)


def _fit(
    name: str, system: System, chosen: Settings, resume: Sequence[Sample] = ()
) -> tuple[Fit, Agreement]:
    """Where the user has said how many samples there are to be, none is spare."""
    _check_memory(name, system, chosen)
    with progress_bar(f"Fitting {name}") as progress:
        fit = sampler.fit(system, chosen, resume=resume, progress=progress)
    agreement = judge(system, fit, chosen.threads)
    if chosen.samples is None and chosen.numbers == "correlated":
        fit = with_spares(system, fit, agreement)
    return fit, agreement


def _check_memory(name: str, system: System, chosen: Settings) -> None:
    """Refuse by a lower bound: one subsystem, whose clusters every sample and chain holds."""
    chains = chosen.chains or 1
    state = 4 * sum(system.sizes) + 36 * len(system.relations)
    cells = sum(relation.values.nbytes for relation in system.relations)
    traces = 16 * chains * (0 if chosen.seconds else chosen.sweeps or 0)
    limits.check_memory(
        cells + traces + state * (chains + 2 * (chosen.samples or chains)),
        f"Fitting {name}",
        "Ask for fewer samples, chains or sweeps, or model a view with fewer rows.",
    )


def _report(
    entry: Entry, sampling: Sampling, catalog: Catalog, fit: Fit, agreement: Agreement
) -> str:
    subsystems = statistics.median_low(int(s.subsystems.max()) + 1 for s in fit.samples)
    if message := agreement.warning([info.name for info in catalog.relations]):
        warnings.warn(f"{entry.name}: {message}", DataWarning, stacklevel=2)
    if sampling.note and not sampling.most:
        warnings.warn(f"{entry.name}: {sampling.note}", DataWarning, stacklevel=2)
    return results.fitted(
        entry, subsystems, " ".join(filter(None, [sampling.note, message])) or None
    )


def _constraints(old: StoredModel, catalog: Catalog) -> Checked:
    """The old model's constraints, on those of their relations that are still there."""
    numbers = {(r.source, r.short_name): n for n, r in enumerate(catalog.relations)}
    now = [numbers.get((r.source, r.short_name)) for r in old.catalog.relations]
    return {
        name: tuple(
            tuple(now[relation] for relation in group if now[relation] is not None)
            for group in getattr(old.settings, name)
        )
        for name in CONSTRAINTS
    }


def _form(chosen: Settings) -> tuple[object, ...]:
    """What defines the model. Chains that were run under another form cannot be continued."""
    return chosen.structure, chosen.numbers, chosen.dependent, chosen.independent


def _last_samples(fit: Fit) -> list[Sample]:
    return list({sample.chain: sample for sample in fit.samples}.values())
