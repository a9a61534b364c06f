"""A text file past its size limit is refused unread. Each reader's own tests cover its contents."""

import pytest
from harness import cap_memory


@pytest.mark.parametrize(
    "words, name, mebibytes",
    [
        (["cycles", "--set", "workload.topology=big"], "big", 16),
        (["run", "--set", "faults.map=big"], "big", 512),
        (["run", "--set", "blink.params=big"], "big", 32),
        (["merge", "."], "study.json", 16),
    ],
)
def test_one_byte_too_many(blinksim, tmp_path, words, name, mebibytes):
    with (tmp_path / name).open("wb") as sparse:
        sparse.truncate((mebibytes << 20) + 1)
    message = blinksim.refuses(*words, preexec_fn=cap_memory)
    assert name in message and f"limit of {mebibytes << 20} bytes" in message
