"""Redraw the manual's plots, from the reports of the runs that it shows.

Usage: python docs/tools/pictures.py. `benchmarks/scale.py` draws scale.png.
"""

import re
import tempfile
from pathlib import Path

import jointstock as js
from jointstock.experiments.output.page import to_png
from jointstock.experiments.output.report import Plot
from jointstock.experiments.output.result import Result

DOCS = Path(__file__).parent.parent


def save(result: Result, **titles: str) -> None:
    """Write each plot whose title starts so, to the file named by its keyword."""
    plots = [block for block in result.report.blocks if isinstance(block, Plot)]
    for name, title in titles.items():
        plot = next(plot for plot in plots if plot.title.startswith(title))
        (DOCS / "images" / f"{name.replace('_', '-')}.png").write_bytes(to_png(plot))


def compared_van() -> Result:
    scenario = re.search("# van.toml\n[^`]*", (DOCS / "tutorial.md").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "van.toml").write_text(scenario[0], encoding="utf-8")
        return js.compare(path)


if __name__ == "__main__":
    save(js.compare("ndp-example"), sample_run="A sample run")
    save(compared_van(), tutorial_thresholds="Thresholds", tutorial_run="A sample run")
    pair = js.compare("uneven-pair")
    save(pair, tutorial_curves="Convergence", team_pledges="The team's", team_regions="Who orders")
