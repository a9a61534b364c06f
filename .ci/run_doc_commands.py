"""Runs the ```sh blocks of the given pages, each page in order in one shell.

A page runs in a folder of links to the checkout, so that it starts without blinksim-out/.
"""

import re
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^ *```sh\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def run_page(page: Path, blocks: list[str]) -> bool:
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        for entry in ROOT.iterdir():
            if entry.name != "blinksim-out":
                (Path(folder) / entry.name).symlink_to(entry)
        process = subprocess.run(
            ["bash", "-exo", "pipefail", "-c", "".join(map(textwrap.dedent, blocks))],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
    if process.returncode:
        print(process.stdout[-4000:])
    verdict = "FAILED" if process.returncode else "ran"
    print(
        f"{page}: {len(blocks)} blocks {verdict} in {time.monotonic() - started:.0f} s", flush=True
    )
    return process.returncode == 0


def main() -> int:
    pages = {Path(name): BLOCK.findall(Path(name).read_text()) for name in sys.argv[1:]}
    results = [run_page(page, blocks) for page, blocks in pages.items() if blocks]
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
