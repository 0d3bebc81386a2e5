"""Time `jointstock forecast` on large synthetic histories, and the reader beside pandas."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

FORECAST = "from jointstock.experiments.cli import main; main(['forecast', {!r}, '--json'])"
READ = "from jointstock.experiments.history import read_history; read_history({!r})"
PANDAS = (
    "import pandas as pd; t = pd.read_csv({!r}, parse_dates=['Date']);"
    "t.groupby([t.Date.dt.normalize(), 'SKU']).Quantity.sum()"
)


def write_parts(path: Path, rng: np.random.Generator) -> None:
    """51 months of 2,674 slow-moving parts."""
    sales = rng.poisson(rng.gamma(1, 0.5, 2674) * rng.gamma(0.5, 2, (51, 2674)))
    months = np.datetime64("1998-01") + np.arange(51)
    rows = [["month", *(f"part {k}" for k in range(2674))]]
    rows += [[month, *row] for month, row in zip(months, sales, strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def write_sales(path: Path, rng: np.random.Generator, blocks: int = 100) -> None:
    """`blocks` × 10,000 unsorted sales of 1,000 products over two years, each with its own time."""
    with path.open("w") as file:
        file.write("Invoice,SKU,Description,Quantity,Date,Price,Country\n")
        for block in range(blocks):
            moments = np.datetime64("2023-01-01T00:00:00") + rng.integers(730 * 86_400, size=10_000)
            skus, quantities = rng.integers(1000, size=10_000), 1 + rng.poisson(3, 10_000)
            for k, (moment, sku, units) in enumerate(zip(moments, skus, quantities, strict=True)):
                file.write(f"{block}-{k},S{sku},Product {sku},{units},{moment},2.55,France\n")


def measure(label: str, code: str, path: Path) -> float:
    """Run `code` in a fresh process, print its times and peak memory, and return its CPU time."""
    start = time.perf_counter()
    command = [sys.executable, "-c", code.format(str(path))]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{label} failed")
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    print(f"{label:40} {wall:5.1f} s wall {cpu:5.1f} s CPU {usage.ru_maxrss / 1024:5.0f} MB")
    return cpu


def main() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        parts, sales = Path(folder, "parts.csv"), Path(folder, "sales.csv")
        write_parts(parts, rng)
        write_sales(sales, rng)
        measure("forecast 2,674 parts", FORECAST, parts)
        ours = measure("read a million sales", READ, sales)
        theirs = measure("the same in pandas, told the layout", PANDAS, sales)
        print(f"reading takes {ours / theirs:.1f} times the CPU time of pandas")
        measure("read and forecast a million sales", FORECAST, sales)


if __name__ == "__main__":
    main()
