"""The one way of showing a product: its state, then its exhibits with the downloads beside them.

::

    with st.container(horizontal=True):
        name = versions.pick_product("wind", label="Model")
        group = products.pick_group(name)
    products.show(name, group)

A page that chooses or draws the exhibits itself puts them in `frame`::

    with products.frame(name, group):
        variable = address.choice("Variable", variables, "variable")
        products.show_exhibits(exhibits_of(variable), of=products.file_stem(name, group, variable))
"""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from sondedb.archive import Archive
from sondedb.dashboard import address, messages, versions, widgets
from sondedb.dashboard.session import archive, cached
from sondedb.figures import labels, printing
from sondedb.figures.exhibits import Exhibit, Role, for_product

FORMATS = {"netCDF": ".nc", "CSV": ".csv", "Parquet": ".parquet"}
WIDTHS = (4, 1)
"""Of the exhibits, and of the downloads and caveats beside them."""
_HOMES = {
    "climatology": ("climatology", {}),
    "normals": ("normals", {}),
    "homogenization": ("breaks", {}),
    "eof": ("models", {}),
    "wind": ("models", {}),
    "water": ("models", {}),
    "scorecard": ("models", {}),
    "comparison": ("humidity", {"view": "comparisons"}),
    "correction": ("humidity", {"view": "corrections"}),
    "analysis": ("analysis", {}),
}
"""The page and view of each method's products. Provenance shows any other."""
_FIGURE_PX = 390
"""What a screen of 768 pixels has left under a page's answers."""
_TALLEST_SHRUNK_PX = 480
"""A taller figure has several rows of panels, and needs its height."""
_TABLE_ROWS = 13
"""A year's months and its total."""


def made_from(dataset: str) -> pd.DataFrame:
    """The newest version of each product of a dataset, with its `method`, and its `reference` as `NAME@VERSION`."""
    made = cached(Archive.products, dataset=dataset, staleness=False).drop_duplicates("name", keep="last")
    return made.assign(reference=[f"{row.name}@{row.version}" for row in made.itertuples()])


def link(name: str, label: str = "") -> None:
    """To the page that shows the dataset or product `NAME@VERSION`."""
    listing = cached(Archive.products, staleness=False)
    stem, _, number = name.partition("@")
    methods = listing.loc[(listing["name"] == stem) & (listing["version"] == int(number)), "method"]
    if methods.empty:
        widgets.link("datasets", label or name, dataset=name)
    elif methods.iloc[0] in _HOMES:
        path, parameters = _HOMES[methods.iloc[0]]
        widgets.link(path, label or name, product=name, **parameters)
    else:
        widgets.link("provenance", label or name, view="exhibits", of=name)


def pick_group(product: str) -> str:
    """One of a product's groups; `all`, with no select box, if it has no others."""
    groups = cached(_groups, product)
    if len(groups) > 1:
        return address.choice("Group", groups, "group")
    return groups[0] if groups else "all"


def show(name: str, group: str = "all") -> None:
    """All of the product `name`, with the exhibits that the report has of it."""
    with frame(name, group):
        show_exhibits(cached(exhibits_of, name, group), of=file_stem(name, group))


@contextmanager
def frame(
    name: str,
    group: str = "all",
    *,
    downloads: Callable[[], None] | None = None,
    caveats: Sequence[str] = (),
    companions: Sequence[str] = (),
) -> Iterator[None]:
    """Around a product's exhibits.

    `downloads` draws further buttons below the usual ones, and `caveats` follow the product's own. The products
    `companions` are made current with it.
    """
    versions.show_state(name, companions)
    main, side = st.columns(WIDTHS, gap="medium")
    with side:
        with st.container(gap="xsmall"):
            download_result(name)
            download_figures(name, group)
            if downloads is not None:
                downloads()
            widgets.link("provenance", "Where it came from", of=name)
        show_caveats(name, caveats)
    with main:
        yield


def show_caveats(name: str, further: Sequence[str] = ()) -> None:
    """The warnings that a product was stored with, but for those that the page has already given."""
    warnings = cached(Archive.product, name)["summary"].get("warnings", [])
    unsaid = [warning for warning in (*warnings, *further) if messages.is_new(warning)]
    unsaid.sort(key=lambda warning: "has a break" not in warning)  # it bears on every figure, so it must be in view
    if unsaid:
        st.markdown("**Beware**")
    for warning in unsaid:
        sentence = messages.reworded(warning).removesuffix(".") + "."
        begins_with_a_name = "@" in sentence.partition(" ")[0]
        st.caption(messages.literal(sentence if begins_with_a_name else labels.capitalised(sentence)))


def show_exhibits(exhibits: Sequence[Exhibit], *, of: str = "", parameter: str = "figure") -> None:
    """One exhibit at a time, chosen by a switch that opens on the key figure.

    If `of` is given, a table can be downloaded under that file stem.
    A second set on one page needs a `parameter` of its own. To lay several out in view, call `show_exhibit` for each.
    """
    by_title: dict[str, Exhibit] = {}
    for place, exhibit in enumerate(exhibits, 1):
        is_taken = address.slug(exhibit.title) in map(address.slug, by_title)
        by_title[f"{exhibit.title} ({place})" if is_taken else exhibit.title] = exhibit
    if len(by_title) == 1:
        show_exhibit(exhibits[0], of=of)
    elif by_title:
        figures = [title for title, exhibit in by_title.items() if isinstance(exhibit.content, go.Figure)]
        figures.sort(key=lambda title: by_title[title].role is not Role.KEY)
        label = f"Figure or table, of {len(by_title)}"
        title = address.view(*by_title, parameter=parameter, label=label, default=next(iter(figures), None))
        show_exhibit(by_title[title], of=of, titled=False)


def show_exhibit(exhibit: Exhibit, *, of: str = "", titled: bool = True) -> None:
    """A figure or table, and its caption."""
    if titled:
        st.subheader(messages.literal(exhibit.title), anchor=False)
    file_name = f"{of}-{address.slug(exhibit.title)}".lstrip("-")
    if isinstance(exhibit.content, go.Figure):
        widgets.chart(_fitted_to_screen(exhibit.content), file_stem=file_name)
    else:
        widgets.table(_in_page_terms(exhibit.content), most_rows=_TABLE_ROWS)
    st.caption(messages.literal(messages.in_page_terms(exhibit.caption)))
    if of and isinstance(exhibit.content, pd.DataFrame):
        with_units = exhibit.content.rename(columns=lambda name: labels.heading(str(name)))
        widgets.download_table("Download this table", f"{file_name}.csv", with_units)


def file_stem(name: str, *parts: str) -> str:
    """For a download: the version, then the group, run or variable, as in `winter-eof@1-clear-night`."""
    return "-".join([name, *(address.slug(part) for part in parts if part != "all")])


def download_result(name: str) -> None:
    """The whole of a dataset or product, in each format of `export`."""
    opened = archive()
    for label, suffix in FORMATS.items():
        widgets.download(f"Download {label}", name + suffix, lambda path: opened.export(name, path))


def download_on_levels(dataset: str) -> None:
    """A dataset on the standard pressure levels, as netCDF."""
    opened = archive()
    widgets.download(
        "Download on standard levels",
        f"{dataset}-levels.nc",
        lambda path: opened.export(dataset, path, levels="standard"),
    )


def download_figures(product: str, group: str = "all") -> None:
    """What `figures` writes, as a zip file. Without the means to draw them, it has the tables alone."""
    opened = archive()
    can_draw = printing.is_available()

    def write(path: Path) -> None:
        folder = path.with_suffix("")
        opened.figures(product, folder, format="pdf", group=group, tables_only=not can_draw)
        shutil.make_archive(str(folder), "zip", folder)

    label = "Download figures and tables" if can_draw else "Download tables"
    widgets.download(label, f"{file_stem(product, group)}.zip", write)


def exhibits_of(opened: Archive, name: str, group: str) -> list[Exhibit]:
    """Those of the report. Read them through the cache: `cached(products.exhibits_of, name, group)`."""
    product = cached(Archive.product, name)
    return for_product(product["method"], opened.product_data(name), product["summary"], group)


def _fitted_to_screen(figure: go.Figure) -> go.Figure:
    """A figure that is just too tall for the first screen would lose the axis that names its panels."""
    if not _FIGURE_PX < (figure.layout.height or 0) <= _TALLEST_SHRUNK_PX:
        return figure
    return go.Figure(figure).update_layout(height=_FIGURE_PX)


def _groups(opened: Archive, product: str) -> list[str]:
    data = opened.product_data(product)
    return [str(group) for group in data["group"].values] if "group" in data.dims else []


def _in_page_terms(rows: pd.DataFrame) -> pd.DataFrame:
    reworded = rows.copy()
    for name in rows.select_dtypes(exclude=["number", "datetime", "bool"]):
        reworded[name] = rows[name].map(lambda cell: messages.reworded(cell) if isinstance(cell, str) else cell)
    return reworded
