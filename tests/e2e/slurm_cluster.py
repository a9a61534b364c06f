"""A one-node Slurm cluster of real daemons, on loopback."""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

CONFIG = """ClusterName=test
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
SlurmUser={user}
SlurmdUser={user}
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr={address} CPUs=4
PartitionName=main Nodes=ALL Default=YES State=UP
"""
SEARCH_PATH = f"{os.environ.get('PATH', '')}:/usr/sbin"


def free_ports(address, count):
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((address, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


def output_of(*command, **environment):
    environment = {**os.environ, "PATH": SEARCH_PATH, **environment}
    return subprocess.run(command, env=environment, capture_output=True, text=True).stdout


def listening_addresses(daemon):
    lines = output_of("ss", "--no-header", "--listening", "-tunp").splitlines()
    return [line.split()[4].rpartition(":")[0] for line in lines if f"pid={daemon.pid}," in line]


def wait_until(condition, log):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.2)


@contextmanager
def running_daemon(name, folder, environment):
    log = folder / f"{name}.log"
    with log.open("w") as stream:
        command = [shutil.which(name, path=SEARCH_PATH), "-D"]
        daemon = subprocess.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=stream, stderr=stream
        )
    try:
        wait_until(lambda: daemon.poll() is not None or listening_addresses(daemon), log)
        addresses = listening_addresses(daemon)
        assert addresses, log.read_text()
        assert all(address.startswith("127.") for address in addresses), addresses
        yield log
    finally:
        daemon.terminate()
        try:
            daemon.wait(timeout=20)
        except subprocess.TimeoutExpired:
            daemon.kill()
            daemon.wait()


@contextmanager
def slurm_cluster(folder):
    """Yields the environment that points Slurm's commands at it."""
    for tool in ("slurmctld", "slurmd", "sbatch", "ss"):
        if not shutil.which(tool, path=SEARCH_PATH):
            pytest.skip(f"{tool} is not installed")
    # The daemons take anyone's word, and bind to whatever the host's name resolves to.
    try:
        address = socket.gethostbyname(socket.gethostname())
    except OSError:
        pytest.skip("the host name does not resolve")
    if not ipaddress.ip_address(address).is_loopback:
        pytest.skip(f"the host name resolves to {address}, so Slurm would not stay on loopback")

    for name in ("state", "spool"):
        (folder / name).mkdir()
    host = socket.gethostname().partition(".")[0]
    fields = {"host": host, "address": address, "user": getpass.getuser(), "folder": folder}
    (folder / "slurm.conf").write_text(CONFIG.format(ports=free_ports(address, 2), **fields))
    environment = {"SLURM_CONF": str(folder / "slurm.conf")}
    with (
        running_daemon("slurmctld", folder, environment),
        running_daemon("slurmd", folder, environment) as log,
    ):
        wait_until(lambda: output_of("sinfo", "-h", "-o", "%t", **environment) == "idle\n", log)
        try:
            yield environment
        finally:
            output_of("scancel", "--me", **environment)
