"""The case of docs/hardware.md: the clock follows its table, and its traces are current."""

import json
import re
import shutil
import subprocess
import zlib

import numpy as np
import pytest
from harness import ROOT
from trace_files import EXAMPLE, EXAMPLES, FROM_EITHER_ENGINE, WAVEFORMS, contents, sram_rows, waves

CAUSES = {0: "load", 1: "stream", 2: "drain"}
UNIT_STATES = {3: "score", 4: "compare", 5: "recalibrate"}


@pytest.fixture
def traces(blinksim, tmp_path):
    blinksim("run", EXAMPLE, "--out", "out", set=FROM_EITHER_ENGINE | WAVEFORMS)
    return tmp_path / "out" / "traces"


def documented_cycles():
    page = (ROOT / "docs" / "hardware.md").read_text().replace("\N{MINUS SIGN}", "-")
    lines = page.split("## A case by hand")[1].split("\n## ")[0].splitlines()
    rows = [line for line in lines if re.match(r"\| \d+ \|", line)]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in rows]


def describe_pe(signals, pe, loading):
    weight, value, psum = (signals[f"{pe}.{name}"] for name in ("weight", "input", "psum"))
    if loading:
        return f"w={weight:g}" if weight else ""
    return f"{value:g} → {psum:g}" if signals[f"{pe}.busy"] else ""


def test_the_table_cycle_by_cycle(traces):
    clocked = waves((traces / "waves.vcd").read_text())
    outputs = sram_rows(traces, 0, "output")
    documented = documented_cycles()
    assert len(documented) == len(clocked) == 16
    for cycle, (number, phase, *pes, written) in enumerate(documented):
        signals = clocked[cycle]
        assert int(number) == cycle
        assert phase == (
            CAUSES.get(signals["controller.cause"]) or UNIT_STATES[signals["blink.state"]]
        )
        names = ("pe_0_0", "pe_0_1", "pe_1_0", "pe_1_1")
        assert pes == [describe_pe(signals, pe, phase == "load") for pe in names]
        lanes = outputs[cycle][1:] if cycle < len(outputs) else []
        addresses = [address - 20_000_000 for address in lanes if address >= 0]
        assert re.findall(r"y\d\d", written) == [f"y{a // 2}{a % 2}" for a in addresses]
    assert clocked[0]["banks.wrong_bits"] == 0b1000
    assert [clocked[cycle]["blink.alarm"] for cycle in (13, 14)] == [0, 1]


@pytest.mark.parametrize("engine", ["fast", "systemc"])
def test_the_result_by_hand(blinksim, engine):
    result = blinksim.json("run", EXAMPLE, set={"run.engine": engine, "blink.mode": "detect"})
    logits = (np.float32([[150, -1], [268, 12]]) - np.float32([197, 5.5])) / np.float32([4, 2])
    assert int(str(result["logits_crc32"]), 0) == zlib.crc32(logits.tobytes())
    result = blinksim.json("run", EXAMPLE, set={"run.engine": engine})
    assert [result["cycles"][name] for name in ("baseline", "blink", "total")] == [12, 4, 16]
    assert result["checkpoints"][0]["score"] == 1.5


def test_the_examples_are_current(blinksim, traces, tmp_path):
    slow = {"trace.dram": "true", "memory.dram_bandwidth": 2, "memory.dram_latency": 3}
    blinksim("run", EXAMPLE, "--out", "slow", set=slow)
    kept = {
        name: data for name, data in contents(EXAMPLES).items() if not name.startswith("input/")
    }
    assert kept == contents(traces) | contents(tmp_path / "slow" / "traces")

    manifest = json.loads((traces / "manifest.json").read_text())
    assert (manifest["format"], manifest["version"]) == ("blinksim-traces", 1)
    assert sorted(manifest["files"]) == sorted(kept)
    assert manifest["layers"] == [{"layer": 0, "name": "conv", "first_cycle": 0, "cycles": 16}]


@pytest.mark.skipif(not shutil.which("vcd2fst"), reason="needs GTKWave")
def test_gtkwave_reads_the_same_waves(traces):
    subprocess.run(["vcd2fst", "waves.vcd", "waves.fst"], cwd=traces, check=True)
    again = subprocess.check_output(["fst2vcd", "waves.fst"], cwd=traces, text=True)
    assert waves(again) == waves((traces / "waves.vcd").read_text())
