"""Runs studies into one folder, and finds those that are finished."""

import functools
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from sweeping.errors import SweepError
from sweeping.folder import Json, read_json, write_json
from sweeping.grid import RESUMABLE_COMMANDS
from sweeping.tasks import Task

from reproduction.studies import Study

ALL_CORES = 0


@dataclass(frozen=True)
class Network:
    config: Path
    params: Path | None


def load_network(program: Path, config: Path) -> Network:
    """Raises if the config, its model or its parameters cannot be used."""
    answer = subprocess.run(
        [program, "cycles", config, "--json"], capture_output=True, text=True, errors="replace"
    )
    if answer.returncode != 0:
        raise SweepError(answer.stderr.strip())
    params = json.loads(answer.stdout)["config"]["blink"]["params"]
    if params and not Path(params).is_file():
        raise SweepError(f"{config}: {params} is missing; make it with `blinksim calibrate`")
    return Network(config.resolve(), Path(params) if params else None)


def with_paper_gates(params: Json) -> Json:
    """What calibrate.trust = auc would have stored: an untrusted checkpoint is a noisy one."""
    checkpoints = params["checkpoints"]
    bar = max((each["auc"] for each in checkpoints if not each["trusted"]), default=-1)
    gated = [each | {"trusted": each["auc"] > bar} for each in checkpoints]
    return params | {"checkpoints": gated} if any(each["trusted"] for each in gated) else params


@functools.cache  # all studies of a network share the file
def paper_gates_file(network: Network, path: Path) -> Path:
    if not network.params:
        raise SweepError(f"{network.config}: set blink.params to its calibrated parameters")
    try:
        write_json(path, with_paper_gates(read_json(network.params)))
    except (KeyError, TypeError) as error:
        raise SweepError(f"{network.params}: not BLINK parameters; calibrate again") from error
    return path


@dataclass(frozen=True)
class Runner:
    program: Path
    folder: Path
    setting: str
    networks: dict[str, Network]
    cifar10: Path | None
    overrides: dict[str, str]

    def task(self, study: Study) -> Task:
        network = self.networks[study.network]
        values = study.values(self.setting) | self.overrides
        if self.cifar10 and study.network.endswith("cifar10"):
            values["data.path"] = str(self.cifar10)
        arguments = [study.command, str(network.config)]
        if study.command not in RESUMABLE_COMMANDS:
            arguments.append("--force")
        elif study.paper_gates:
            path = self.folder / f"{study.network}.params.json"
            values["blink.params"] = str(paper_gates_file(network, path))
        for key, value in values.items():
            arguments += ["--set", f"{key}={value}"]
        return Task(self.folder / study.name, arguments, str(network.config))

    def is_finished(self, study: Study) -> bool:
        """Raises if it was finished with other settings or files, which must not pass for these."""
        task = self.task(study)
        if not task.done():
            return False
        command = task.record()["command"]
        if command[1 : command.index("--json")] != task.arguments:
            raise SweepError(f"{task.folder} was run with other settings; choose another --out")
        task.check_inputs()
        return True

    def run(self, study: Study) -> list[str]:
        """Returns the program's warnings."""
        task = self.task(study)
        task.run(self.program, ALL_CORES)
        record = task.record()
        if record["status"] != 0:
            raise SweepError(f"{study.name}: {record['message']}", max(record["status"], 1))
        return list(record["warnings"])

    def results_folder(self, study: Study) -> Path:
        return self.folder / study.name / "out"
