"""Traces and the SystemC engine, through `run`, `cycles` and `verify`."""

import gzip
import json
import resource
from collections import Counter

import onnx
import pytest
from harness import SANITIZED, blink_params, read_rows, write_dataset
from onnx_builder import residual_classifier
from trace_files import EXAMPLE, FROM_EITHER_ENGINE, PORTS, WAVEFORMS, contents, sram_rows, waves

CONFIG = """
[workload]
model = net.onnx
batch = 2
[data]
path = data
[array]
rows = 7
cols = 5
double_buffer = true
[memory]
input_sram_kb = 1
weight_sram_kb = 1
output_sram_kb = 1
bank_bandwidth = 2
dram_bandwidth = 9.5
dram_latency = 6
prefetch_depth = 16
[faults]
model = stuck_at
rate = 1%
[blink]
params = params.json
stats = shared
ops_per_cycle = 8
[run]
threads = 1
"""
HEADER = (
    "Layer name,IFMAP Height,IFMAP Width,Filter Height,Filter Width,Channels,Num Filter,Strides\n"
)


@pytest.fixture
def config(tmp_path):
    residual_classifier(tmp_path / "net.onnx", (3, 5, 5), width=6)
    write_dataset(tmp_path / "data", (3, 5, 5), count=4)
    checkpoints = [
        {
            "name": f"bn{i}",
            "threshold": 100 * (i % 2),
            "auc": 1,
            "trusted": i == 2,
            "z_mu": [0] * channels,
            "z_sigma": [1] * channels,
        }
        for i, channels in enumerate((6, 6, 6, 12))
    ]
    (tmp_path / "params.json").write_text(json.dumps(blink_params(checkpoints, watcher=0)))
    (tmp_path / "chip.ini").write_text(CONFIG)
    return "chip.ini"


@pytest.fixture
def traced(blinksim, config, tmp_path):
    """Runs with all traces on, and returns the result and the traces' folder."""

    def run(name, settings=None):
        result = blinksim.json(
            "run", config, "--out", name, set=FROM_EITHER_ENGINE | (settings or {})
        )
        return result, tmp_path / name / "traces"

    return run


def topology(tmp_path, row, size=4):
    (tmp_path / "layer.csv").write_text(HEADER + row)
    return {"workload.topology": "layer.csv", "array.rows": size, "array.cols": size}


@pytest.mark.parametrize("layers", ["all", "1,3"])
@pytest.mark.parametrize("window", [{}, {"trace.first_cycle": 1500, "trace.cycles": 4000}])
def test_both_engines_write_the_same_files(traced, layers, window):
    fast, fast_traces = traced("fast", window)
    clocked, traces = traced(
        "clocked", window | {"run.engine": "systemc", "systemc.layers": layers}
    )
    assert contents(traces) == contents(fast_traces)
    for field in ("cycles", "layers", "checkpoints", "logits_crc32", "alarm", "abort"):
        assert clocked[field] == fast[field]


def test_traces_add_up_to_the_result(traced):
    result, traces = traced("out", {"faults.save": "true"})
    events = read_rows(traces / "events.csv")
    cycles = [int(event["cycle"]) for event in events]
    assert cycles == sorted(cycles) and cycles[-1] == result["cycles"]["total"]
    kinds = ("flag", "correction", "alarm", "abort")
    decisions = [
        (event["event"], int(event["layer"])) for event in events if event["event"] in kinds
    ]
    assert decisions == [
        *[("flag", 0), ("correction", 0)],
        *[("flag", 2), ("alarm", 2), ("correction", 2)],
        ("abort", 3),
    ]
    columns = ("layer", "index", "bit", "kind")
    reads = [[event[c] for c in columns] for event in events if event["event"] == "faulty_read"]
    faults = [[fault[c] for c in columns] for fault in read_rows(traces.parent / "faults.csv")]
    assert len(faults) > 50 and sorted(reads) == sorted(faults)


def test_slices_of_a_track_nest(traced):
    result, traces = traced("out")
    slices = json.loads((traces / "timeline.json").read_text())["traceEvents"]
    tracks = {
        entry["args"]["name"]: entry["tid"] for entry in slices if entry["name"] == "thread_name"
    }
    for name, track in tracks.items():
        spans = [(s["ts"], s["dur"]) for s in slices if s["ph"] == "X" and s["tid"] == track]
        assert spans, name
        open_until = []
        for start, length in sorted(spans, key=lambda span: (span[0], -span[1])):
            open_until = [end for end in open_until if end > start]
            assert all(start + length <= end for end in open_until)
            open_until.append(start + length)
        if name == "Layers":
            assert sum(length for _, length in spans) == result["cycles"]["total"]


def test_a_window_and_layers_cut_the_whole_trace(traced):
    _, whole = traced("whole")
    start = json.loads((whole / "manifest.json").read_text())["layers"][2]["first_cycle"]
    limits = {"trace.layers": "2-3", "trace.first_cycle": start + 100, "trace.cycles": 300}
    _, part = traced("part", limits | WAVEFORMS)
    assert [path.name for path in part.glob("layer*")] == ["layer2"]
    assert sram_rows(part, 2, "input") == sram_rows(whole, 2, "input")[100:400]
    assert list(waves((part / "waves.vcd").read_text())) == list(range(start + 100, start + 400))
    for name in ("events.csv", "dram.csv"):
        expected = [
            row
            for row in read_rows(whole / name)
            if start + 100 - max(int(row["cycles"]), 1) < int(row["cycle"]) < start + 400
        ]
        assert expected and read_rows(part / name) == expected


def test_gzip_holds_the_same_text(traced):
    packed = contents(traced("packed", WAVEFORMS | {"trace.gzip": "true"})[1])
    plain = contents(traced("plain", WAVEFORMS)[1])
    assert {name[:-3]: gzip.decompress(data) for name, data in packed.items()} == plain


def test_one_batch_is_traced(traced):
    result, traces = traced("out", {"workload.batches": 2, "trace.batch": 1})
    scores = [float(e["score"]) for e in read_rows(traces / "events.csv") if e["event"] == "score"]
    assert len(scores) == 4
    assert scores[0] != pytest.approx(result["checkpoints"][0]["score"])  # of the first batch


def test_scalesims_traces_are_reproduced(blinksim, reference, tmp_path):
    tiny = reference / "golden" / "scalesim" / "tiny"
    settings = {"workload.topology": tiny / "tiny.csv", "trace.sram": "true"}
    blinksim("cycles", tiny / "tiny.cfg", "--out", "out", set=settings)
    theirs = {f"layer0/{path.name}": path.read_bytes() for path in tiny.glob("*_TRACE.csv")}
    assert len(theirs) == 3 and contents(tmp_path / "out" / "traces") == theirs


# The layer has M = 9, K = 18 and N = 6: on 4 x 4 PEs, 3, 5 and 2 pieces.
@pytest.mark.parametrize(
    ("dataflow", "repeats"), [("ws", (2, 1, 5)), ("os", (2, 3, 1)), ("is", (1, 3, 5))]
)
def test_each_operand_is_read_as_often_as_it_should(blinksim, tmp_path, dataflow, repeats):
    settings = topology(tmp_path, "layer,5,5,3,3,2,6,1") | {"array.dataflow": dataflow}
    settings |= {"workload.batch": 1, "trace.sram": "true", "trace.weight_offset": 100}
    result = blinksim.json("cycles", "--out", "out", set=settings | {"trace.output_offset": 300})
    covers = (1, 2, 3, 2, 1)
    windows = [y * x for y in covers for x in covers for _ in range(2)]
    once = (
        dict(enumerate(windows)),
        dict.fromkeys(range(100, 208), 1),
        dict.fromkeys(range(300, 354), 1),
    )
    for operand, counts, times in zip(PORTS, once, repeats, strict=True):
        rows = sram_rows(tmp_path / "out" / "traces", 0, operand)
        assert len(rows) == result["cycles"]["baseline"]
        seen = Counter(address for row in rows for address in row[1:] if address >= 0)
        assert seen == {address: count * times for address, count in counts.items()}


def test_names_stay_text(blinksim, tmp_path):
    name = '=cmd(), "x" $end #1 é\\'
    model = onnx.load(str(EXAMPLE.parent / "network.onnx"))
    model.graph.node[0].name = name
    onnx.save(model, str(tmp_path / "named.onnx"))
    settings = FROM_EITHER_ENGINE | WAVEFORMS | {"workload.model": "named.onnx"}
    blinksim("run", EXAMPLE, "--out", "out", set=settings)
    traces = tmp_path / "out" / "traces"
    assert {event["name"] for event in read_rows(traces / "events.csv")} == {"'" + name}
    assert json.loads((traces / "timeline.json").read_text())["traceEvents"][-1]["name"] == name
    comment = (traces / "waves.vcd").read_text().split("$comment\n")[1].split("\n$end")[0]
    assert comment == "layer 0 %3Dcmd%28%29%2C%20%22x%22%20%24end%20%231%20%C3%A9%5C"


def limit(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


@pytest.mark.parametrize("zipped", ["false", "true"])
@pytest.mark.parametrize("kind", ["sram", "dram", "events", "timeline", "vcd"])
def test_a_full_disk_leaves_no_file(blinksim, config, tmp_path, kind, zipped):
    settings = {f"trace.{kind}": "true", "trace.gzip": zipped, "run.engine": "systemc"}
    full = limit(resource.RLIMIT_FSIZE, 1000)
    failed = blinksim("run", config, "--out", "out", set=settings, status=1, preexec_fn=full)
    assert "out/traces/" in failed.stderr and "cannot write it" in failed.stderr
    assert not [path for path in (tmp_path / "out").rglob("*") if path.is_file()]


def test_no_trace_is_kept_without_its_manifest(blinksim, config, tmp_path):
    settings = {"trace.events": "true", "trace.gzip": "true", "trace.cycles": 1}
    blinksim("run", config, "--out", "whole", set=settings)
    *traces, manifest = sorted(
        (tmp_path / "whole/traces").iterdir(), key=lambda p: p.stat().st_size
    )
    assert manifest.name == "manifest.json"
    full = limit(resource.RLIMIT_FSIZE, traces[-1].stat().st_size)
    failed = blinksim("run", config, "--out", "out", set=settings, status=1, preexec_fn=full)
    assert "manifest.json: cannot write it" in failed.stderr
    assert not [path for path in (tmp_path / "out").rglob("*") if path.is_file()]


@pytest.mark.skipif(SANITIZED, reason="the sanitizer needs more memory than the limit")
def test_memory_does_not_grow_with_the_trace(blinksim, config, tmp_path):
    memory = 8 << 20
    small = limit(resource.RLIMIT_DATA, memory)
    settings = topology(tmp_path, "long,1500,1,1,1,64,32,1", 2) | {"memory.prefetch_depth": 8}
    settings |= FROM_EITHER_ENGINE | {"workload.batch": 1, "memory.dram_latency": 9}
    settings |= {"memory.dram_bandwidth": 8, "memory.output_sram_kb": 1}
    blinksim("cycles", "--out", "fast", set=settings, preexec_fn=small)
    settings = WAVEFORMS | {"memory.dram_bandwidth": 0.04, "run.compare": "false"}
    blinksim("run", config, "--out", "clocked", set=settings, preexec_fn=small)
    for name in (
        "fast/traces/layer0/IFMAP_SRAM_TRACE.csv",
        "fast/traces/timeline.json",
        "clocked/traces/waves.vcd",
    ):
        assert (tmp_path / name).stat().st_size > memory


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"trace.vcd": "true"}, "run.engine = systemc"),
        ({"trace.events": "true", "trace.layers": "5"}, "the weight layers are 0 to 4"),
        ({"trace.events": "true", "trace.batch": 1}, "below 1 (workload.batches)"),
        ({"run.engine": "systemc", "systemc.layers": "2-9"}, "systemc.layers names layer 9"),
        ({"run.engine": "systemc", "array.rows": 5000, "array.cols": 5000}, "at most 16777216 PEs"),
        (WAVEFORMS | {"trace.vcd_rows": "7"}, "the array has only 0 to 6"),
        (WAVEFORMS | {"trace.layers": 1, "systemc.layers": 2}, "in both"),
        (WAVEFORMS | {"array.rows": 600, "trace.vcd_rows": "all"}, "at most 1024 PEs"),
    ],
)
def test_refusals(blinksim, config, settings, message):
    assert message in blinksim.refuses("run", config, "--out", "out", set=settings)


def test_traces_need_a_folder_of_their_own(blinksim, traced, config, tmp_path):
    assert "--out" in blinksim.refuses("run", config, set={"trace.sram": "true"})
    _, traces = traced("out")
    before = contents(traces)
    for path in (path for path in traces.parent.iterdir() if path.is_file()):
        path.unlink()
    assert "--force" in blinksim.refuses("run", config, "--out", "out", set={"trace.sram": "true"})
    assert contents(traces) == before


def test_a_window_that_misses_is_reported(blinksim):
    settings = {"trace.events": "true", "trace.first_cycle": 16}
    assert (
        "between cycles 0 and 15" in blinksim("run", EXAMPLE, "--out", "out", set=settings).stderr
    )


@pytest.mark.parametrize(
    ("settings", "layers", "checkpoints"),
    [
        ({"workload.batches": 2}, 10, 8),
        ({"systemc.layers": "1"}, 1, 1),
        ({"workload.quantize": "none", "faults.model": "none", "blink.mode": "off"}, 5, 0),
    ],
)
def test_verify(blinksim, config, settings, layers, checkpoints):
    result = blinksim.json("verify", config, set=settings)
    assert result["equal"] and result["difference"] is None
    compared = result["compared"]
    assert (compared["layers"], compared["checkpoints"]) == (layers, checkpoints)
    if "systemc.layers" not in settings:
        assert compared["cycles"] == blinksim.json("run", config, set=settings)["cycles"]["total"]


def test_the_trained_resnet20_verifies(blinksim, reference, cifar):
    settings = {
        "workload.model": reference / "models" / "resnet20_cifar10.onnx",
        "workload.batch": 2,
        "data.path": cifar / "cifar-10-batches-bin",
        "array.rows": 13,
        "array.cols": 11,
        "faults.model": "bitflip",
        "blink.params": reference / "golden" / "resnet20" / "params.json",
        "systemc.layers": "0,13,19" if SANITIZED else "all",
    }
    result = blinksim.json("verify", set=settings)
    assert result["equal"] and result["compared"]["flagged"] > 0
