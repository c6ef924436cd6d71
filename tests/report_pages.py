"""Sources whose answer is known, and a reader of the pages that are written for them."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from support import new_study

from onera_as.campaign.folder import Campaign
from onera_as.tables.schema import numbered
from onera_as.workflows.reporting import write_report

HOSTILE_NAMES = ["<script>alert(1)</script>", "$\\oops{ & $ cost", '"><b>{{ 7 * 7 }}', "翼幅"]


def table_of(x, values, gradients, output="drag", **columns):
    count = x.shape[1]
    parts = [
        pd.DataFrame(x, columns=numbered("x", count)),
        pd.DataFrame({} if values is None else {output: values}),
        pd.DataFrame(gradients, columns=numbered(f"d_{output}", count)),
    ]
    return pd.concat(parts, axis=1).assign(**columns)


def points(rows, variables, size=1.0):
    return np.random.default_rng(0).uniform(-size, size, (rows, variables))


def ridge_table(weights, rows=30, size=1.0, **columns):
    """drag = y + y² / 4 with y = weights · x, so its one direction is that of the weights."""
    x = points(rows, len(weights), size)
    y = x @ weights
    return table_of(x, y + y**2 / 4, np.outer(1 + y / 2, weights), **columns)


def bowl_table(scales, rows):
    """drag = Σ aᵢxᵢ² / 2, so H = diag(a²) / 3."""
    x = points(rows, len(scales))
    return table_of(x, x**2 @ scales / 2, x * scales)


def two_fidelities(weights, pairs=10, extra=20, size=1.0):
    """Low fidelity is 0.9 times high, and takes a quarter of its time."""
    every = ridge_table(weights, pairs + extra, size, design=range(1, pairs + extra + 1))
    high = every.head(pairs).assign(fidelity="high", status="converged", seconds=40.0)
    low = every.assign(fidelity="low", status="capped", seconds=10.0)
    low[low.filter(like="drag").columns] *= 0.9
    high = high.assign(flow_iterations=200, flow_residual=-9.0, flow_seconds=15.0)
    low = low.assign(flow_iterations=20, flow_residual=-5.0, flow_seconds=3.0)
    return pd.concat([high, low], ignore_index=True)


def recorded_campaign(folder, preset, point, **tables):
    """A study with a table in which drag depends on one control point alone."""
    new_study(folder, preset, outputs=["drag"], **tables)
    campaign = Campaign.open(folder)
    campaign.store.save_settings()  # as a run does, so that it opens without its mesh
    study = campaign.study
    weights = np.array([point == free for free in study.ffd.lattice.free_points], dtype=float)
    table = ridge_table(weights, size=study.inputs.upper[0])
    table.to_csv(folder / "samples.csv", index=False)
    return folder


def named_table(path, names):
    """A CSV file with the user's own names, in which the first variable matters most."""
    table = ridge_table(1 / np.arange(1, len(names) + 1))
    table.columns = [*names, "drag", *(f"d_drag_{name}" for name in names)]
    table.to_csv(path, index=False)
    return path


class Page(HTMLParser):
    """`text` and `rows` are by section, with ordinary spaces."""

    def __init__(self, path):
        super().__init__()
        self.html = path.read_text(encoding="utf-8")
        self.tags, self.text, self.rows = [], {}, {}
        self._section, self._in_cell = "head", False
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = dict(attributes)["id"]
        if tag == "tr":
            self.rows.setdefault(self._section, []).append([])
        if tag in ("td", "th"):
            self.rows[self._section][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        data = data.replace("\N{NO-BREAK SPACE}", " ")
        self.text[self._section] = self.text.get(self._section, "") + data
        if self._in_cell:
            self.rows[self._section][-1][-1] += data

    @property
    def sections(self):
        return [attributes["id"] for tag, attributes in self.tags if tag == "section"]

    @property
    def images(self):
        return [attributes for tag, attributes in self.tags if tag == "img"]

    @property
    def alt_text(self):
        return " ".join(image["alt"] for image in self.images)

    @property
    def drawn_text(self):
        """Every label in every figure."""
        files = (base64.b64decode(image["src"].partition(",")[2]) for image in self.images)
        return [
            label.text
            for svg in files
            for label in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
        ]


def page_of(source, folder, **options):
    return Page(write_report(source, folder / "page.html", quiet=True, **options).path)


def blocks_of(blocks, kind):
    return [block for block in blocks if block.kind == kind]


def text_of(blocks):
    """All words of a section, with no picture drawn."""
    return repr(list(blocks)).replace("\\xa0", " ")
