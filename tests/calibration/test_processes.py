"""Real processes: interrupted, killed, out of space, in each other's way, and on a cluster on this machine."""

import hashlib
import json
import signal
import socket
import subprocess
import sys
import time

import pytest
from support import with_basins

import hybrid

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")]
JOBS = 12 * 3


def start(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def calibration(folder, out, *more, **options):
    return start("hybrid", "calibrate", folder, "--evaluations", 4000, "--out", out, *more, **options)


def saved(out):
    return len(list((out / ".checkpoints").glob("*.json")))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def ended(process):
    errors = process.communicate(timeout=180)[1]
    assert "Traceback" not in errors
    return process.returncode


@pytest.fixture(scope="module")
def expected(folder, tmp_path_factory):
    out = hybrid.calibrate(folder, evaluations=4000, threads=1, out=tmp_path_factory.mktemp("expected")).out
    return (out / "library.json").read_bytes()


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (getattr(signal, "SIGKILL", 9), -9)])
def test_a_stopped_run_carries_on(folder, tmp_path, expected, how, code):
    process = calibration(folder, tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_until(lambda: saved(tmp_path) >= 3)
    process.send_signal(how)
    assert ended(process) == code
    done = saved(tmp_path)
    assert done < JOBS
    assert not (tmp_path / "library.json").exists()
    assert ended(calibration(folder, tmp_path)) == 0
    assert json.loads((tmp_path / "run.json").read_text())["calibrations_computed"] == JOBS - done
    assert (tmp_path / "library.json").read_bytes() == expected


@pytest.mark.parametrize("how", [signal.SIGINT, getattr(signal, "SIGKILL", 9)])
def test_a_long_run_that_is_stopped_leaves_no_process(folder, tmp_path, how):
    psutil, long = pytest.importorskip("psutil"), ("--evaluations", 12_000, "--threads", 2)
    process = calibration(folder, tmp_path, *long, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_until(lambda: saved(tmp_path) >= JOBS // 3)
    assert psutil.Process(process.pid).children()
    process.send_signal(how)
    process.communicate(timeout=120)  # the others hold its pipe open for as long as they live
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    done = saved(tmp_path)
    assert ended(calibration(folder, tmp_path, *long)) == 0
    assert json.loads((tmp_path / "run.json").read_text())["calibrations_computed"] == JOBS - done > 0


def test_a_run_that_cannot_write_keeps_its_calibrations(folder, tmp_path, expected):
    import resource

    assert (
        ended(
            calibration(
                folder, tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
            )
        )
        == 2
    )
    assert [path for path in tmp_path.iterdir() if not path.name.startswith(".")] == []
    assert ended(calibration(folder, tmp_path)) == 0
    assert json.loads((tmp_path / "run.json").read_text())["calibrations_computed"] == 0
    assert (tmp_path / "library.json").read_bytes() == expected


def test_two_runs_on_one_folder_leave_one_whole_library(folder, tmp_path):
    runs = [calibration(folder, tmp_path, "--seed", seed, "--objective", "nse") for seed in (1, 2)]
    assert [ended(run) for run in runs] == [0, 0]
    outputs = json.loads((tmp_path / "run.json").read_text())["outputs"]
    assert {name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in outputs} == outputs
    assert hybrid.estimate(tmp_path, "Q10").estimates["estimate"][0] > 0


@pytest.fixture
def address():
    """A port of this machine on which nothing listens."""
    pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def test_a_scheduler_that_is_not_there_is_a_clear_error(cli, folder, address):
    result = cli("calibrate", folder, "--scheduler", address)
    assert (result.exit_code, f"No Dask scheduler answers at {address}" in result.stderr) == (2, True)


def test_a_cluster_that_loses_a_worker_gives_the_same_result(folder, region, tmp_path, expected, address):
    from distributed import Client

    def launch(*arguments):
        command = [sys.executable, "-m", *arguments, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    servers = [launch("distributed.cli.dask_scheduler", "--host", address)]
    try:
        servers += [
            launch("distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny")
            for _ in range(2)
        ]
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            process = calibration(folder, tmp_path / "out", "--scheduler", address)
            wait_until(lambda: saved(tmp_path / "out") >= 4)
            servers[1].kill()
            assert saved(tmp_path / "out") < JOBS
            assert ended(process) == 0
            assert (tmp_path / "out" / "library.json").read_bytes() == expected
            few = with_basins(region, region.basins[:7])
            there, here = (
                hybrid.compare(few, ["Q10", "7Q10"], evaluations=100, scheduler=s).estimates for s in (client, None)
            )
            assert there.equals(here)
    finally:
        for server in servers:
            server.kill()
            server.wait()
