"""The command line, result files, and the help that comes with the program."""

import json
import os
import re
import resource
import subprocess

import pytest
from harness import ROOT

CYCLES = ("cycles", "--set", f"workload.topology={ROOT / 'configs/networks/resnet20.csv'}")


def listed(help_text, pattern):
    return re.findall(rf"^  ({pattern})", help_text, re.MULTILINE)


def test_version_is_the_one_in_results(blinksim):
    version = blinksim("--version").stdout.strip()
    assert re.fullmatch(r"blinksim \d+\.\d+\.\d+", version)
    assert blinksim.json(*CYCLES)["program"] == version


def test_help_the_man_page_and_the_manual_cover_everything(blinksim):
    man_page = (ROOT / "packaging/blinksim.1").read_text().replace("\\-", "-")
    manual = (ROOT / "docs/usage.md").read_text()
    commands, keys = listed(blinksim("--help").stdout, "[a-z]+"), set()
    assert {"run", "cycles", "calibrate", "campaign", "merge", "attack", "inspect"} < set(commands)
    for command in commands:
        text = blinksim(command, "--help").stdout
        assert text.startswith(f"Usage: blinksim {command} ")
        keys.update(listed(text, r"[a-z]+\.\w+"))
        for word in [command, *listed(text, "--[a-z]+")]:
            assert re.search(rf'^\.BI? "?{word}\b', man_page, re.MULTILINE), word
            assert f"| `{word}" in manual, word
    assert keys == {key["name"] for key in blinksim.json("keys")["keys"]}


@pytest.mark.parametrize(
    "words, message",
    [
        ([], "Usage: blinksim COMMAND"),
        (["cycels"], "did you mean cycles?"),
        (["run", "--jsn"], "did you mean --json?"),
        (["run", "--seed", "3"], "did you mean --set run.seed=VALUE?"),
        (["run", "--shard", "0/2"], "run does not take --shard"),
        (["run", "--out"], "--out needs a value"),
        (["run", "--out", "--json"], "--out needs a value"),
        (["run", "--json=yes"], "takes no value"),
        (["run", "--set", "array.rows"], "expected section.key=value"),
        (["run", "a.ini", "array.rows=4"], "put --set before each key"),
        (["run", "net.onnx"], "--set workload.model=net.onnx"),
        (["run", "missing.ini"], "missing.ini: cannot read the config: No such file"),
        (["run", "."], "Is a directory"),
        (["run", "--set", "a\033[2Jb=1"], "unknown key a?[2Jb"),
        (["merge"], "needs folders"),
        *[(["campaign", f"--shard={text}"], "expected I/N") for text in ("2/2", "1", "0/0", "a/2")],
        (["campaign", "--shard", "0/1000001"], "at most 1000000"),
    ],
)
def test_bad_command_lines(blinksim, words, message):
    process = blinksim(*words, status=2)
    assert message in process.stderr and process.stdout == ""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_earlier_result_is_kept_unless_forced(blinksim, tmp_path):
    (tmp_path / "out").mkdir()
    blinksim(*CYCLES, "--out", "out")
    first = contents(tmp_path / "out")
    assert "--force" in blinksim.refuses(*CYCLES, "--out=out", set={"array.rows": 8})
    assert contents(tmp_path / "out") == first
    blinksim(*CYCLES, "--out", "out/", "--force", set={"array.rows": 8})
    second = contents(tmp_path / "out")
    assert second.keys() == first.keys() and second != first


def test_out_must_be_a_folder(blinksim, tmp_path):
    (tmp_path / "file").touch()
    assert "a file has its name" in blinksim.refuses(*CYCLES, "--out", "file/inner")


def test_a_full_disk_leaves_no_cut_file(blinksim, tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    process = blinksim(*CYCLES, "--out", "out", status=1, preexec_fn=limit_files)
    assert "cannot write" in process.stderr and contents(tmp_path / "out") == {}


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_broken_standard_output_is_an_error(blinksim, tmp_path, flags):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "w") as full, open(writer, "w") as pipe:
        for options in ({"stdout": full}, {"stdout": pipe}, {"preexec_fn": lambda: os.close(1)}):
            process = blinksim(*CYCLES, *flags, "--out", "out", "--force", status=1, **options)
            assert "standard output" in process.stderr
    (result,) = (tmp_path / "out").glob("*.json")
    assert json.loads(result.read_text())["cycles"]["total"] > 0


@pytest.mark.parametrize(
    "words, expected",
    [
        (["ca"], ["calibrate", "campaign"]),
        (["campaign", "--s"], ["--set", "--shard"]),
        (["run", "--set", "array.ro"], ["array.rows="]),
        (["run", "my"], []),
    ],
)
def test_bash_completion(blinksim, words, expected):
    script = (
        'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
        '_blinksim "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"'
    )
    command = ["bash", "-c", script, ROOT / "packaging/completion.bash", blinksim.path, *words]
    assert subprocess.check_output(command, text=True).split() == expected
