"""Where each finding and exhibit stands in the report: the results first, and what is for looking up last."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from sondedb.figures import labels
from sondedb.figures.exhibits import Exhibit, Role
from sondedb.report import caveats
from sondedb.report.contents import Product
from sondedb.report.findings.finding import Finding

CLIMATE, QUALITY, MODELS = "climate", "quality", "models"
_CHAPTERS = {
    "climatology": CLIMATE,
    "normals": CLIMATE,
    "homogenization": QUALITY,
    "comparison": QUALITY,
    "correction": QUALITY,
}
"""The products of every other method are models."""
_EACH_IS_NEWS = ("homogenization", "comparison", "correction")
"""Of any other method, a second product is a variant of the first, and has its findings in its own section."""
_MOST_KEY_FIGURES = 4


class Section(NamedTuple):
    """What one product has in one part of the report."""

    product: Product
    findings: list[Finding]
    exhibits: list[Exhibit]
    notes: Sequence[str] = ()

    @property
    def title(self) -> str:
        return labels.capitalised(labels.method(self.product.details.method))


@dataclass(frozen=True)
class Outline:
    """No finding or exhibit of the products is in two places."""

    products: list[Product]

    @cached_property
    def findings(self) -> list[tuple[Finding, Product]]:
        """Those at the front. Trends are taken from normals if there are any, which keep the launch hours apart."""
        has_normals = any(_has_trend(product) for product in self._leading if product.details.method == "normals")
        has_climatology = any(product.details.method == "climatology" for product in self._leading)
        trends_left_out = "normals" if has_climatology and not has_normals else "climatology"
        findings = []
        for product in self._leading:
            for finding in product.findings:
                if not (finding.is_trend and product.details.method == trends_left_out):
                    findings.append((finding, product))
        return findings

    @cached_property
    def key_figures(self) -> list[tuple[Exhibit, Product]]:
        """Each leading product's first key figure, and then their second ones, while there is room.

        Fitted models have a place only in a report that has no other key figure.
        """
        candidates = []
        for place, product in enumerate(self._leading):
            keys = [exhibit for exhibit in product.exhibits if exhibit.role is Role.KEY]
            candidates += [(rank, place, exhibit) for rank, exhibit in enumerate(keys)]
        observed = [candidate for candidate in candidates if not _is_fitted_model(self._leading[candidate[1]])]
        chosen = sorted(observed or candidates, key=lambda candidate: candidate[:2])[:_MOST_KEY_FIGURES]
        chosen.sort(key=lambda candidate: candidate[1])
        return [(exhibit, self._leading[place]) for _, place, exhibit in chosen]

    def chapter(self, name: str) -> list[Section]:
        """The sections of `CLIMATE`, `QUALITY` or `MODELS`. What supports a climatology is a matter of quality."""
        sections = []
        for product in self._ordered:
            if _chapter(product) == name:
                roles = (Role.KEY, Role.RESULT) if name == CLIMATE else (Role.KEY, Role.RESULT, Role.SUPPORT)
                exhibits = self._exhibits(product, *roles)
                sections.append(Section(product, self._other_findings(product), exhibits, caveats.notes(product)))
        return [section for section in sections if section.findings or section.exhibits or section.notes]

    @property
    def support(self) -> list[Section]:
        """How complete and how uniform the record behind each climatology and set of normals is."""
        climates = [product for product in self._ordered if _chapter(product) == CLIMATE]
        return self._without_repeats(climates, Role.SUPPORT)

    @property
    def listings(self) -> list[Section]:
        return self._without_repeats(self._ordered, Role.LISTING)

    @cached_property
    def _ordered(self) -> list[Product]:
        places = {method: place for place, method in enumerate(_CHAPTERS)}
        return sorted(self.products, key=lambda product: places.get(product.details.method, len(places)))

    @cached_property
    def _leading(self) -> list[Product]:
        leading: list[Product] = []
        for product in self._ordered:
            method = product.details.method
            if method in _EACH_IS_NEWS or all(method != earlier.details.method for earlier in leading):
                leading.append(product)
        return leading

    def _other_findings(self, product: Product) -> list[Finding]:
        at_the_front = [finding for finding, source in self.findings if source is product]
        others = [finding for finding in product.findings if finding not in at_the_front]
        return [finding for finding in others if not (at_the_front and finding.is_withheld)]

    def _exhibits(self, product: Product, *roles: Role) -> list[Exhibit]:
        """Less the key figures at the front."""
        at_the_front = {id(exhibit) for exhibit, _ in self.key_figures}
        return [exhibit for exhibit in product.exhibits if exhibit.role in roles and id(exhibit) not in at_the_front]

    def _without_repeats(self, products: list[Product], role: Role) -> list[Section]:
        """A table that an earlier product has too, such as that of the record's events, is left out."""
        seen = set()
        sections = []
        for product in products:
            exhibits = []
            for exhibit in self._exhibits(product, role):
                if isinstance(exhibit.content, pd.DataFrame):
                    identity = (exhibit.title, exhibit.caption, exhibit.content.to_csv())
                    if identity in seen:
                        continue
                    seen.add(identity)
                exhibits.append(exhibit)
            if exhibits:
                sections.append(Section(product, [], exhibits))
        return sections


def _chapter(product: Product) -> str:
    return _CHAPTERS.get(product.details.method, MODELS)


def _is_fitted_model(product: Product) -> bool:
    return _chapter(product) == MODELS and product.details.method != "analysis"


def _has_trend(product: Product) -> bool:
    return any(finding.is_trend and not finding.is_withheld for finding in product.findings)
