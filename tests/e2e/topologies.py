"""Small topologies for the timing tests."""

HEADER = (
    "Layer name,IFMAP Height,IFMAP Width,Filter Height,Filter Width,Channels,Num Filter,Strides"
)


def write_workload(folder, *rows, header=HEADER, settings=""):
    """A topology, and a config that runs one image of it on an 8x4 array."""
    (folder / "net.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    config = folder / "net.ini"
    config.write_text(
        f"[workload]\ntopology = net.csv\nbatch = 1\n[array]\nrows = 8\ncols = 4\n{settings}"
    )
    return config
