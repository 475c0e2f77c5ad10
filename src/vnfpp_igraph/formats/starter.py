"""The workbook that a user with no files starts from: the example, and how to change it."""

import csv
from pathlib import Path

from .atomic import FilePath
from .tables.workbook_writing import workbook_bytes
from .text import write_by_suffix
from .topologies.graph_data import number_or_text

_GUIDE = [
    ("Sheet", "Column", "What it holds"),
    ("links", "", "A row for each cable. Two rows for the same ends add up their speeds."),
    ("", "From, To", "Names from the sheet 'nodes'."),
    ("", "Speed, Delay", "In each direction. A cell may have its own unit: 400M, 2 ms."),
    ("nodes", "", "A row for each server and switch. Further columns are welcome."),
    ("", "Role", "server or switch. Only servers host functions."),
    ("", "Cores, Memory", "What a server has free for functions."),
    ("", "Zone", "Servers that can fail together. Optional."),
    ("", "Labels", "What a server offers, with commas between. Optional."),
    ("", "Idle power, Active power", "When on with no work, and at full load. Optional."),
    ("", "Price", "What a server costs a year if it is used, for --minimise cost. Optional."),
    ("services", "", "A row for each function (VNF), in the order that traffic meets them."),
    ("", "Service", "On the first row of its chain, with the service's other figures."),
    ("", "Arrival rate", "All the traffic that the service must carry."),
    ("", "Packet size", "The mean."),
    ("", "Ingress, Egress", "The nodes where its traffic enters and leaves. Optional."),
    ("", "Max latency, Max loss", "Limits that every placement must keep. Optional."),
    ("", "Min instances, Spread", "The fewest paths, and what they must not share. Optional."),
    ("", "Pool", "Functions of one pool scale alone, and services share their copies. Optional."),
    ("", "Size, Size RAM", "What one copy of the function takes from its server."),
    ("", "Service rate", "The most that one copy can carry, from its data sheet: Gbps or Mpps."),
    ("", "Queue length", "Packets that it can hold while busy. Its receive ring, if in doubt."),
    ("", "Requires", "Labels that its server must have. Optional."),
    ("", "Price", "What each copy costs a year, such as its licence. Optional."),
    ("", "Image", "Its container image, for vnfpp export --format kubernetes. Optional."),
    ("next", "", "vnfpp solve FILE --out run, and then vnfpp report run."),
    ("", "", "For N+1 at the least price, add --survive server --minimise cost."),
]


def write_starter_workbook(path: FilePath) -> None:
    sheets = {name: _example(name) for name in ("links", "nodes", "services")}
    write_by_suffix(path, {".xlsx": lambda: workbook_bytes({**sheets, "guide": _GUIDE})})


def _example(name: str) -> list[list[object]]:
    # The wheel has the files inside the package. A checkout has them in `data`.
    package = Path(__file__).parents[1]
    folder = package / "hall" if (package / "hall").is_dir() else package.parents[1] / "data/hall"
    with open(folder / f"{name}.csv", encoding="utf-8", newline="") as file:
        return [
            [number_or_text(cell) if cell else None for cell in row] for row in csv.reader(file)
        ]
