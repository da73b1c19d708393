"""Figures are built without Plotly's validation, which must therefore have nothing to refuse or to translate."""

import json

import plotly.graph_objects as go
import pytest

from sondedb import Archive
from sondedb.figures import style
from sondedb.figures.exhibits import for_product


def assert_valid(figure):
    validated = go.Figure([trace.to_plotly_json() for trace in figure.data], figure.layout.to_plotly_json())
    assert json.loads(validated.to_json()) == json.loads(figure.to_json())


def test_the_figures_of_a_curated_dataset_are_valid(curated):
    exhibits = []
    with Archive(curated) as archive:
        for name in archive.products(staleness=False)["name"]:
            product = archive.product(name)
            exhibits += for_product(product["method"], archive.product_data(name), product["summary"])
    figures = [exhibit.content for exhibit in exhibits if isinstance(exhibit.content, go.Figure)]
    assert figures
    for figure in figures:
        assert_valid(figure)


@pytest.mark.parametrize("scale", ["SEQUENTIAL", "DIVERGING", "CYCLIC", "MOISTURE"])
def test_a_colour_scale_needs_no_translating(scale):
    assert_valid(style.figure([{"type": "heatmap", "z": [[0, 1]], "colorscale": getattr(style, scale)}], "x", "y"))
