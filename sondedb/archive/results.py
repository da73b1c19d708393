"""What the methods of `Archive` return, where it is not a table or an array: plain dictionaries, with these keys."""

from datetime import datetime
from typing import Annotated, Any, NotRequired, TypedDict

import pandas as pd

from sondedb.export.exchange.table import Imported as Imported
from sondedb.results.product_differences import ProductDifferences as ProductDifferences
from sondedb.store.overview import Totals as Totals
from sondedb.workflows.auditing import SoundingAudit as SoundingAudit
from sondedb.workflows.instrument_auditing import RecordAudit as RecordAudit
from sondedb.workflows.judging import ClassifyRun as ClassifyRun
from sondedb.workflows.judging import QcRun as QcRun
from sondedb.workflows.release.outcomes import Released as Released
from sondedb.workflows.release.outcomes import Replayed as Replayed

Counts = dict[str, int]
New = Annotated[bool, "False if nothing had changed, so that no new version was made."]


class _Version(TypedDict):
    name: Annotated[str, "Its name, without the version."]
    version: Annotated[int, "Counted from 1."]
    hash: Annotated[str, "Of its content."]
    stale: Annotated[bool, "Whether a later load, check or review would change what it is made of."]
    stale_reasons: Annotated[list[str], "Why."]
    created_at: Annotated[datetime, "When it was made, in UTC."]
    created_by: Annotated[str, "Who made it."]
    software: Annotated[str, "The version of sondedb that made it."]


class _Tally(TypedDict):
    members: Annotated[int, "The number of soundings in it."]
    excluded: Annotated[int, "The number left out, of those at its stations and times."]
    first: Annotated[datetime | None, "The time of the first member, in UTC."]
    last: Annotated[datetime | None, "The time of the last."]
    stations: Annotated[Counts, "Members by station."]
    statuses: Annotated[Counts, "Members by status."]
    cloud_classes: Annotated[Counts, "Members by cloud class."]
    dayparts: Annotated[Counts, "Members by day and night."]
    exclusion_causes: Annotated[Counts, "Those left out, by cause: rejected, duplicate, cloud or daypart."]


class DatasetPreview(_Tally):
    """What a selection would give."""

    exclusions: Annotated[pd.DataFrame, "Those left out: `id`, `station`, `time`, `cause` and `reason`."]


class DatasetVersion(_Tally, _Version):
    """A frozen version of a dataset."""

    selection: Annotated[dict[str, Any], "The limits that its selection set."]
    correction: Annotated[
        list[dict[str, Any]] | None,
        "Each correction in turn: the `method`, the dataset it is `of`, its `product`, and the number `corrected`.",
    ]
    new: NotRequired[Annotated[bool, "From `create_dataset`: False if nothing had changed, so no version was made."]]


class ProductVersion(_Version):
    """A stored version of a product, and what made it."""

    method: Annotated[str, "The method's name."]
    method_version: Annotated[int, "It grows when the same inputs and parameters would give other numbers."]
    method_changes: Annotated[list[str], "How its method, or that of a product which it rests on, has changed since."]
    parameters: Annotated[dict[str, Any], "Every setting, defaults and seeds included."]
    summary: Annotated[dict[str, Any], "The method's main figures, and its `warnings`."]
    inputs: Annotated[
        list[dict[str, Any]], "The `kind`, `name` and `hash` of each; for observations, `records` and `query` too."
    ]
    command: Annotated[str, "The command line that makes it."]
    libraries: Annotated[dict[str, str], "The versions of Python, NumPy and SciPy that made it, and any `plugin`."]
    new: NotRequired[Annotated[bool, "From `fit` and `analyze`: False if nothing had changed, so no version was made."]]


class Analysis(ProductVersion):
    """An objective analysis."""

    sensitivity: Annotated[ProductVersion | None, "Its sensitivity set, if the settings ask for one."]


class LineageNode(TypedDict):
    """A node in the tree from a product or dataset back to its files."""

    kind: Annotated[str, "product, dataset, observations or file."]
    name: Annotated[str, "For a product or dataset, `NAME@VERSION`."]
    hash: Annotated[str, "Of its content."]
    inputs: Annotated[list["LineageNode"], "The nodes that it was made from."]
    created_at: NotRequired[Annotated[datetime, "Of a product or dataset: when it was made, in UTC."]]
    created_by: NotRequired[Annotated[str, "Of a product or dataset: who made it."]]
    method: NotRequired[Annotated[str, "Of a product: its method."]]
    records: NotRequired[Annotated[int, "Of any other node: how many records it gave."]]
    query: NotRequired[Annotated[dict[str, Any], "Of observations: which were asked for."]]
    path: NotRequired[Annotated[str, "Of a file: where it was."]]
    format: NotRequired[Annotated[str, "Of a file: its reader."]]
    state: NotRequired[Annotated[str, "Of a file: loaded, or retracted."]]


class Reproduction(TypedDict):
    """A product, computed again and compared with the stored one."""

    product: Annotated[str, "`NAME@VERSION`."]
    reproduced: Annotated[bool, "Whether every array agrees within the tolerance."]
    arrays: Annotated[int, "How many arrays were compared."]
    tolerance: Annotated[float, "The largest difference allowed, relative to an array's largest magnitude."]
    largest_difference: Annotated[float | None, "Relative likewise. None if two arrays do not even correspond."]
    differences: Annotated[list[str], "The arrays that differ; and if the method has changed, figures of the summary."]
    causes: Annotated[list[str], "If any do: a change in the version of the method or its plug-in that may explain it."]


class Climatology(TypedDict):
    """A curated dataset, with its models and its report."""

    dataset: Annotated[str, "`NAME@VERSION`."]
    product: Annotated[str | None, "Its EOF model as `NAME@VERSION`; None if there are too few profiles."]
    climatology: Annotated[str | None, "Its climatology, likewise."]
    normals: Annotated[str | None, "Its normals, likewise; also None for a dataset of several stations."]
    report: Annotated[str | None, "The report's path, if one was asked for."]


class Curated(Climatology):
    """What `curate` did. With `per_station`, the dataset, products and report are the first station's."""

    files: Annotated[pd.DataFrame, "What `load` returns."]
    climatologies: Annotated[list[Climatology], "The dataset, products and report of each dataset that was made."]


class DemoRun(Curated):
    """The demo's simulated station, curated."""

    faults: Annotated[
        pd.DataFrame, "The planted faults: the sounding's `id`, `time` and `status`, and a `description`."
    ]


class RunDifferences(TypedDict):
    """What differs between the states that two runs of one job left."""

    job: Annotated[str, "qc or classify."]
    earlier: Annotated[int, "The first run's id."]
    later: Annotated[int, "The second run's id."]
    rules: Annotated[pd.DataFrame, "Each `setting` that differs, its value `before` and `after`, and its `stations`."]
    changes: Annotated[
        pd.DataFrame,
        "Each flag or class: its `change` (added or ended), its record's `kind`, `record_id`, `station` and `time`.",
    ]


class SoundingIndices(TypedDict):
    """A sounding's stability and moisture."""

    indices: Annotated[
        pd.DataFrame,
        "Each `index`, its `value` and `unit`, a `note` on why a value is missing, and a `caveat` if it rests on a "
        "masked layer or a repaired value. A CAPE also has one if it is cut short, because the sounding ends while the "
        "parcel is still buoyant.",
    ]
    altered: Annotated[
        pd.DataFrame,
        "Each `variable` whose `change` is masked or repaired, from `bottom_hpa` to `top_hpa`, and its `description`.",
    ]
    parcel: Annotated[pd.DataFrame, "The path of a parcel lifted from the ground: `pressure_hpa`, `temperature_k`."]


class SoundingSurroundings(TypedDict):
    """What a sounding can be held against."""

    envelope: Annotated[
        pd.DataFrame,
        "For each `variable` and `pressure_hpa`, the season's other `launches` at the station, and their percentiles "
        "2.5 (`low`), 50 (`median`) and 97.5 (`high`), in the variable's unit.",
    ]
    neighbours: Annotated[
        pd.DataFrame, "The launches before and after it: `id`, `time`, and the columns of `Archive.profile`."
    ]


class SynthesisFile(TypedDict):
    """A file of synthetic profiles, with every setting as it was resolved."""

    model: Annotated[str, "`NAME@VERSION`."]
    file: Annotated[str, "Its path."]
    n: Annotated[int, "The number of profiles."]
    seed: Annotated[int, "It gives the same profiles again."]
    method: Annotated[str, "joint or paper."]
    group: Annotated[str, "The model's group."]
    modes: Annotated[int | None, "None for all."]
    noise_k: Annotated[float, "The noise in temperature, in K."]
    noise_rh_pct: Annotated[float, "The noise in relative humidity, in %."]
    noise_ms: Annotated[float, "The noise in wind, in m/s."]


class _Satellite(TypedDict, total=False):
    channel: Annotated[str, "With a satellite: the channel that was modelled."]
    observed_channel: Annotated[str, "With a satellite: the channel that was observed."]
    stand_in: Annotated[bool, "With a satellite: whether the one stands in for the other."]


# `with` is a keyword of Python, so a class cannot declare it.
_Against = TypedDict("_Against", {"with": Annotated[str, "column, lidar or satellite."]})


class _Statistics(TypedDict):
    dataset: Annotated[str, "The sondes, as `NAME@VERSION`."]
    quantity: Annotated[str, "What was compared."]
    unit: Annotated[str, "Of `mean`, `bias`, `rms` and `standard_error`."]
    n: Annotated[int, "The number of pairs in the statistics."]
    mean: Annotated[float, "The other instrument's mean."]
    bias: Annotated[float, "The mean of sonde less instrument."]
    rms: Annotated[float, "The root mean square of that difference."]
    correlation: Annotated[float | None, "Of sonde and instrument."]
    standard_error: Annotated[float | None, "Of the bias, allowing for serial correlation."]


class Comparison(_Statistics, _Against, _Satellite):
    """Sondes against another instrument."""

    effective_n: Annotated[float, "How many independent pairs would give the bias as precisely."]
    members: Annotated[int, "The soundings in the dataset."]
    matched: Annotated[int, "Those that met a sample of the instrument."]
    left_out: Annotated[Counts, "Those matched but not compared, by reason."]
    breakdowns: Annotated[
        dict[str, dict[str, dict[str, Any]]], 'The same statistics by group, as in `["daypart"]["night"]["bias"]`.'
    ]
    also: Annotated[dict[str, dict[str, Any]], "The statistics and `breakdowns` of each dataset set beside it."]
    lidar: Annotated[dict[str, Any] | None, "With a satellite: those of a lidar against it, if there is one."]
    warnings: Annotated[list[str], "What to beware of."]
    product: Annotated[str | None, "`NAME@VERSION`; None if the archive cannot be written."]
    new: New


class Homogenization(TypedDict):
    """An adjustment of a record at its breaks, and the dataset that it made."""

    dataset: Annotated[str, "The homogenised dataset, as `NAME@VERSION`."]
    hash: Annotated[str, "Of that dataset."]
    product: Annotated[str, "The adjustment, as `NAME@VERSION`."]
    new: New
    reference: Annotated[str, "What the sondes were set against."]
    variable: Annotated[str, "`temperature` or `humidity`."]
    members: Annotated[int, "The soundings in the dataset."]
    pairs: Annotated[int, "Those that have a value of the reference."]
    searched: Annotated[bool, "False if the overlap with the reference was too short to be tested for breaks."]
    breaks: Annotated[
        list[dict[str, Any]],
        "Each one's `time`, `variable`, `source` (`declared` or `found`), a `note`, and a found one's `score`.",
    ]
    adjusted: Annotated[int, "The soundings that were adjusted."]
    left_unchanged: Annotated[Counts, "The others, by reason."]
    clipped_levels: Annotated[int, "The levels whose humidity was held at saturation."]
    adjustments: Annotated[
        list[dict[str, Any]],
        "For the segment `before` a break, by `hour` and at a few `pressure_hpa`: the `adjustment` (K, or a factor), "
        "its standard `error`, and the `pairs` behind it.",
    ]
    trends: Annotated[
        list[dict[str, Any]],
        "By `quantity`, `pressure_hpa` and `hour`: the `raw` and `adjusted` trend, each with the half-width of its "
        "95 % interval (`raw_error`, `adjusted_error`), their `units`, `span` and `months`, and which of them runs "
        "`across_a_break`: `raw`, `both` or `neither`.",
    ]
    break_search: Annotated[
        dict[str, str], "What a search of the new dataset with no reference finds, by variable, water and wind too."
    ]
    warnings: Annotated[list[str], "What to beware of."]


class _Corrected(TypedDict):
    dataset: Annotated[str, "The corrected dataset, as `NAME@VERSION`."]
    hash: Annotated[str, "Of that dataset."]
    product: Annotated[str, "The correction, as `NAME@VERSION`."]
    new: New
    method: Annotated[str, "The method of correction."]
    members: Annotated[int, "The soundings in the dataset."]
    corrected: Annotated[int, "Those that were corrected."]
    left_unchanged: Annotated[Counts, "The others, by reason."]
    clipped_soundings: Annotated[int, "Those in which a corrected value was held to its bounds."]
    clipped_levels: Annotated[int, "The number of such values."]
    mean_pw_change_mm: Annotated[float | None, "The mean change in precipitable water of the corrected ones, in mm."]
    coefficients: Annotated[dict[str, Any], "Those that were used."]
    unverified_coefficients: Annotated[list[str], "Those of them that were not checked against a source."]
    warnings: Annotated[list[str], "What to beware of."]


class Correction(_Corrected, _Satellite, total=False):
    """A correction of humidity, and the dataset that it made."""

    median_scale: Annotated[float, "Where each profile is scaled: the median factor."]
    median_samples: Annotated[float, "With `column`: the median number of samples that a sounding was scaled to."]
    scaled_to_one_sample: Annotated[int, "With `column`: the soundings that had only one, which no other could check."]
    tb_bias_before_k: Annotated[float, "With a satellite: simulated less observed brightness temperature, in K."]
    tb_bias_after_k: Annotated[float, "The same after the correction."]
    tb_error_k: Annotated[float, "`radiance`: the assumed error of satellite and model, in K."]


class ArchiveFormat(TypedDict):
    """An archive's format."""

    archive: Annotated[str, "Its path or URL."]
    format: Annotated[str, "The format that it is in now."]
    backup: Annotated[str | None, "The backup that was taken, if opening it brought it up to that format."]


class Verification(TypedDict):
    """Every hash and count, computed again."""

    ok: Annotated[bool, "Whether all agree."]
    problems: Annotated[list[str], "A sentence for each that does not."]
    files: Annotated[int, "The files that were verified."]
    records: Annotated[int, "The records that were verified."]
    datasets: Annotated[int, "The versions of datasets that were verified."]
    products: Annotated[int, "The versions of products that were verified."]
    unfinished_loads: Annotated[int, "Loads that are running or were cut off. Nothing of them shows."]
