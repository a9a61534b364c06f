"""Readers for the trace formats, and the settings that switch them on."""

import re

from harness import ROOT

EXAMPLES = ROOT / "traces" / "examples"
EXAMPLE = EXAMPLES / "input" / "example.ini"
PORTS = {"input": "IFMAP", "weight": "FILTER", "output": "OFMAP"}

FROM_EITHER_ENGINE = {f"trace.{name}": "true" for name in ("sram", "dram", "events", "timeline")}
WAVEFORMS = {"run.engine": "systemc", "trace.vcd": "true"}


def contents(folder):
    """Each file's bytes by its name, but for the manifest, which holds the config."""
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != "manifest.json")
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def sram_rows(folder, layer, operand):
    lines = (folder / f"layer{layer}" / f"{PORTS[operand]}_SRAM_TRACE.csv").read_text().split()
    return [[int(cell) for cell in line.split(",")] for line in lines]


def waves(text):
    """For each cycle, the value of each `scope.signal` while the clock is high."""
    header, body = text.split("$enddefinitions $end")
    names, scope = {}, ""
    for module, key, name in re.findall(r"\$scope module (\S+)|\$var \S+ \d+ (\S+) (\S+)", header):
        scope = module or scope
        names[key] = f"{scope}.{name}"
    cycles, values, time = {}, {}, 0
    for line in [*body.strip().splitlines(), "#-1"]:
        if line[0] == "#":
            if values.get("controller.clock"):
                cycles[time // 10] = dict(values)
            time = int(line[1:])
        elif line[0] in "br":
            value, key = line[1:].split()
            values[names[key]] = int(value, 2) if line[0] == "b" else float(value)
        elif line[0] in "01":
            values[names[line[1:]]] = int(line[0])
    return cycles
