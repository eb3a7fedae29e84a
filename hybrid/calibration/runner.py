"""Many calibrations: on threads or on a Dask cluster, each one saved as soon as it is done."""

import contextlib
import dataclasses
import hashlib
import json
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from filelock import FileLock, Timeout

from hybrid.calibration.gauge import PROCEDURE, Calibration, Settings, calibrate_gauge, observed_runoff
from hybrid.core.errors import InputError
from hybrid.core.parcel import Shared
from hybrid.core.processes import Tasks, spread
from hybrid.core.sites import Basin
from hybrid.io.output import discard, json_bytes, write_files
from hybrid.models.base import RunoffModel

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
Progress = Callable[[str, int, int], None]
CHECKPOINTS = ".checkpoints"
_LONGEST_WAIT = 10  # seconds, for a calibration that another run is making


def fingerprint(basin: Basin, model: RunoffModel, objective: str, settings: Settings) -> str:
    """A hash of all that decides a calibration, and of nothing else."""
    weather, fitted, held_out = observed_runoff(basin, settings)
    facts = [PROCEDURE, basin.id, basin.site.lat, basin.site.area_km2, str(weather.start), model.name, model.version]
    facts += [[dataclasses.astuple(p) for p in model.parameters], objective, dataclasses.asdict(settings)]
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=float).encode())
    for series in (weather.precip, weather.tmin, weather.tmax, weather.pet, fitted, held_out):
        digest.update(b"-" if series is None else np.nan_to_num(series, nan=-1).astype("<f8").tobytes())
    return digest.hexdigest()[:32]


@dataclass
class Runner:
    """`client` is a dask.distributed client. `folder` keeps finished calibrations between runs."""

    threads: int = 1
    client: "Client | None" = None
    folder: Path | None = None
    progress: Progress | None = None
    _made: list[str] = dataclasses.field(default_factory=list)

    @property
    def computed(self) -> int:
        return len(self._made)

    def map(
        self, title: str, function: Callable[..., T], tasks: Sequence[tuple[object, ...]]
    ) -> Iterator[tuple[int, T]]:
        """The index and result of each task, as they finish."""
        for done, item in enumerate(self._finished(function, tasks), 1):
            yield item
            self.report(title, done, len(tasks))

    def spread(
        self, title: str, function: Callable[..., T], tasks: Tasks, shared: Shared, workers: int | None = None
    ) -> Iterator[tuple[int, T]]:
        """The same for `function(shared.value, *task)`, in Python code, which threads would not hasten."""
        if self.client is None:
            finished = spread(function, tasks, workers or self.threads, shared)
        else:
            from hybrid.calibration.cluster import sharing_on_cluster

            finished = sharing_on_cluster(self.client, function, tasks, shared)
        for done, item in enumerate(finished, 1):
            yield item
            self.report(title, done, len(tasks))

    def __reduce__(self) -> tuple[type["Runner"], tuple[()]]:
        """Its cluster, folder and progress bar stay in this process."""
        return Runner, ()

    def report(self, title: str, done: int, total: int) -> None:
        if self.progress is not None:
            self.progress(title, done, total)

    def _finished(self, function: Callable[..., T], tasks: Sequence[tuple[object, ...]]) -> Iterator[tuple[int, T]]:
        if self.client is not None:
            from hybrid.calibration.cluster import on_cluster

            yield from on_cluster(self.client, function, tasks)
            return
        pool = ThreadPoolExecutor(self.threads)
        try:
            futures = {pool.submit(function, *task): index for index, task in enumerate(tasks)}
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def calibrate(
        self, jobs: Sequence[tuple[Basin, str]], model: RunoffModel, settings: Settings, earlier: dict[str, Calibration]
    ) -> list[Calibration]:
        """One calibration for each basin and objective. Those in `earlier` or on disk are not made again."""
        keys = [fingerprint(basin, model, objective, settings) for basin, objective in jobs]
        found = {key: known for key in keys if (known := earlier.get(key) or self._restored(key, model))}
        pending = [(key, *job) for key, job in zip(keys, jobs, strict=True) if key not in found]
        # A search that is still running stops at its next step once this call ends, as on Ctrl-C.
        stop = threading.Event() if self.client is None else None
        try:
            if stop is None:
                tasks = [(basin, model, objective, settings, None) for _, basin, objective in pending]
                for index, calibration in self.map("Calibrating", calibrate_gauge, tasks):
                    found[pending[index][0]] = self._saved(pending[index][0], calibration)
            # What another run on the same folder is making is passed over at first, and then waited for.
            for wait in (False, True) if stop else ():
                own = [
                    (wait, key, b, model, objective, settings, stop)
                    for key, b, objective in pending
                    if key not in found
                ]
                found |= {own[index][1]: made for index, made in self.map("Calibrating", self._claimed, own) if made}
        finally:
            if stop is not None:
                stop.set()
        return [dataclasses.replace(found[key], key=key) for key in keys]

    def _claimed(
        self,
        wait: bool,
        key: str,
        basin: Basin,
        model: RunoffModel,
        objective: str,
        settings: Settings,
        stop: threading.Event,
    ) -> Calibration | None:
        with contextlib.ExitStack() as stack:
            if self.folder is not None:
                path = self.folder / CHECKPOINTS / f"{key}.lock"
                try:
                    stack.enter_context(FileLock(path).acquire(_LONGEST_WAIT if wait else 0))
                    stack.callback(discard, [path])
                except (OSError, NotImplementedError) as error:  # without a lock, work may at worst be done twice
                    if isinstance(error, Timeout) and not wait:
                        return None
            return self._restored(key, model) or self._saved(
                key, calibrate_gauge(basin, model, objective, settings, stop)
            )

    def _saved(self, key: str, calibration: Calibration) -> Calibration:
        self._made.append(key)
        if self.folder is not None:
            content = {
                "parameters": calibration.parameters.tolist(),
                "cost": calibration.cost,
                "scores": calibration.scores,
            }
            write_files(self.folder / CHECKPOINTS, {f"{key}.json": json_bytes(content)})
        return calibration

    def _restored(self, key: str, model: RunoffModel) -> Calibration | None:
        """A checkpoint is only a saving of time, so one that cannot be used is passed over."""
        if self.folder is not None:
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError, InputError):
                content = json.loads((self.folder / CHECKPOINTS / f"{key}.json").read_bytes())
                values = dict(zip((p.name for p in model.parameters), content["parameters"], strict=True))
                return Calibration(model.vector(values), float(content["cost"]), dict(content["scores"]))
        return None
