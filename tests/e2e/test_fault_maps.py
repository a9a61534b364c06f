"""Fault maps and fault limits, as a user meets them."""

import pytest
from harness import ROOT, write_dataset
from onnx_builder import residual_classifier

HEADER = "layer,index,bit,kind\n"
PLAIN = HEADER + "0,17,7,flip\n3,120,6,stuck0\n4,159,0,stuck1\n"


@pytest.fixture
def settings(tmp_path):
    """Layers of 216, 576, 576, 1,152 and 160 weights."""
    write_dataset(tmp_path / "data", count=2)
    model = residual_classifier(tmp_path / "net.onnx")
    return {"workload.model": model, "data.path": "data", "workload.batch": 2, "run.threads": 1}


def saved(blinksim, settings):
    """The run's faults as it saves them, and its logits' checksum."""
    result = blinksim.json(
        "run", "--out", "out", "--force", set={**settings, "faults.save": "true"}
    )
    return (blinksim.folder / "out/faults.csv").read_text(), result["logits_crc32"]


def with_map(blinksim, settings, text, encoding="utf-8"):
    (blinksim.folder / "map.csv").write_bytes(text.encode(encoding))
    return {**settings, "faults.map": "map.csv"}


@pytest.mark.parametrize("model", ["bitflip", "stuck_at", "localized"])
def test_saved_faults_replay_in_a_store_of_another_size(blinksim, settings, model):
    first = saved(blinksim, {**settings, "faults.model": model, "memory.weight_sram_kb": 1})
    assert first[1] != saved(blinksim, settings)[1]
    assert saved(blinksim, with_map(blinksim, settings, first[0])) == first


def test_a_stuck_cell_of_a_small_store_hits_several_layers(blinksim, settings):
    one_cell = {"sram.bank_rows": 1, "sram.bank_cols": 1, "faults.banks": 5, "faults.planes": 2}
    stuck = {"faults.model": "stuck_at", "faults.rate": 1, "faults.stuck_one_share": 1}
    text, _ = saved(blinksim, {**settings, **one_cell, **stuck, "memory.weight_sram_kb": 1})
    assert text == HEADER + "0,5,2,stuck1\n2,237,2,stuck1\n3,685,2,stuck1\n"


def test_the_stored_sample_still_opens(blinksim, settings):
    sample = ROOT / "tests/samples/faults-v1.csv"
    assert saved(blinksim, {**settings, "faults.map": sample})[0] == PLAIN


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN.upper().replace(",", ";").replace("\n", "\r\n"), "utf-16"),
        ("Chip 7\n\n" + PLAIN + "# 1,1,1,flip\n,,,\n", "utf-8-sig"),
        ("kind,note,bit,index,layer\nstuck1,,0,159,4\nflip,a,7,17,0\nstuck0,,6,120,3", "ascii"),
        ("#,layer,index,bit,kind\n1,0,17,7,flip\n2,3,120,6,stuck0\n3,4,159,0,stuck1", "ascii"),
    ],
)
def test_other_ways_to_write_a_map(blinksim, settings, text, encoding):
    assert saved(blinksim, with_map(blinksim, settings, text, encoding))[0] == PLAIN


def test_rows_that_name_one_bit(blinksim, settings):
    more = "1,1,1,flip\n3,120,6,flip\n1,1,1,flip\n4,159,0,stuck1\n0,17,7,flip\n0,17,7,flip\n"
    settings = with_map(blinksim, settings, PLAIN + more)
    assert saved(blinksim, settings)[0] == PLAIN
    assert "two flips cancel" in blinksim("run", set=settings).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "map.csv"),
        ("0,1,2,flip\n", "map.csv:1: no column 'layer'"),
        ("layer,index,bit,kind,bit\n", "two columns are named 'bit'"),
        (HEADER + "5,0,0,flip", "map.csv:2: layer '5' is not a whole number from 0 to 4"),
        (HEADER + "0,216,0,flip", "index '216' is not a whole number from 0 to 215"),
        (HEADER + "0,-1,0,flip", "index '-1'"),
        (HEADER + "0,18446744073709551617,0,flip", "index '18446744073709551617'"),
        (HEADER + "#N/A,1,7,flip", "layer '#N/A'"),
        (HEADER + "0,1,8,flip", "bit '8'"),
        (HEADER + "0,,7,flip", "index ''"),
        (HEADER + "0,1,7", "kind ''"),
        (HEADER + "0,1,7,stuck", "write flip, stuck0 or stuck1"),
        (HEADER + "0,1,7,flip,0,2,7,flip", "a row of its own"),
        (PLAIN + "3,120,6,stuck1", "3,120,6 make one bit stuck at both"),
    ],
)
def test_bad_maps(blinksim, settings, text, message):
    assert message in blinksim.refuses("run", set=with_map(blinksim, settings, text))


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"faults.layers": "1,5"}, "faults.layers: the network has weight layers 0 to 4"),
        ({"faults.banks": 21}, "faults.banks: the weights lie in banks 0 to 20"),
        ({"faults.banks": 2, "faults.layers": 0}, "hold no weight of faults.layers"),
    ],
)
def test_limits_that_reach_no_weight(blinksim, settings, limits, message):
    more = {"faults.model": "bitflip", "sram.bank_rows": 1}
    assert message in blinksim.refuses("run", set={**settings, **more, **limits})
