"""The report on a dataset: one HTML file that needs nothing else."""

from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader
from plotly.offline import get_plotlyjs

from sondedb.analysis import datasets, provenance
from sondedb.report import exhibits
from sondedb.report.files import replacing
from sondedb.store import Database, products, results
from sondedb.store import datasets as frozen


def write_report(database: Database, reference: str, path: Path) -> None:
    with database.read() as connection:
        version = results.find(connection, reference, "dataset")
        sections = []
        for product_id in products.listing(connection, made_from=version.id)["id"]:
            about = provenance.describe(connection, results.by_id(connection, product_id))
            sections.append(
                (about, exhibits.for_product(about["method"], products.data(connection, product_id), about["summary"]))
            )
        facts = {
            "dataset": datasets.describe(connection, version),
            "exclusions": frozen.exclusions(connection, version.id),
        }
    environment = Environment(loader=PackageLoader("sondedb.report"), autoescape=True)
    environment.tests["table"] = lambda content: isinstance(content, pd.DataFrame)
    page = environment.get_template("report.html").render(**facts, products=sections, plotly=get_plotlyjs())
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
