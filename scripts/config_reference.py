#!/usr/bin/env python3
"""Print docs/config.md, from the output of `blinksim keys --json` on standard input."""

import itertools
import json
import re
import sys

INTRODUCTION = """# Config keys

Every key has a default, so a config names only what it changes. See [the syntax](usage.md#configs).
`blinksim keys` prints the same list. This page is generated from the rows in `sim/config/keys/`:

```bash
build/blinksim keys --json | scripts/config_reference.py > docs/config.md
```"""


def row(key: dict[str, str]) -> str:
    # A build without root has the default data under the checkout.
    default = re.sub(r".+(?=/usr/share/)", "", key["default"])
    cells = [f"`{key['name']}`", f"`{default}`" if default else "", key["takes"], key["help"]]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def main() -> None:
    print(INTRODUCTION)
    keys = json.load(sys.stdin)["keys"]
    for section, members in itertools.groupby(keys, lambda key: key["name"].split(".")[0]):
        print(f"\n## [{section}]\n\n| key | default | takes | meaning |\n|---|---|---|---|")
        print(*map(row, members), sep="\n")


if __name__ == "__main__":
    main()
