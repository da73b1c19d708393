"""Frozen datasets."""

from typing import TYPE_CHECKING, Unpack, cast

import pandas as pd

from sondedb.archive import arguments
from sondedb.archive.base import Base
from sondedb.archive.results import DatasetPreview, DatasetVersion
from sondedb.archive.settings import Numbers, Reference, SelectionSettings
from sondedb.results import datasets, differences, provenance
from sondedb.results.selection import choose
from sondedb.store import datasets as stored_datasets
from sondedb.store import results
from sondedb.workflows import freezing

if TYPE_CHECKING:
    import xarray as xr

_MEMBER = ["id", "station", "time", "status", "cloud_class", "class_basis", "daypart", "levels", "masks", "repairs"]
_EXCLUSION = ["id", "station", "time", "cause", "reason"]


class Datasets(Base):
    def create_dataset(self, name: str, **selection: Unpack[SelectionSettings]) -> DatasetVersion:
        """Freeze a selection as the next version of `name`, unless nothing has changed."""
        version, is_new = freezing.freeze(self._database, name, arguments.selection(selection, self._database))
        return {**self.dataset(str(version)), "new": is_new}

    def preview_dataset(self, **selection: Unpack[SelectionSettings]) -> DatasetPreview:
        """The counts that a selection would give, and what it would leave out. Nothing is stored."""
        with self._database.read() as connection:
            membership = choose(connection, arguments.selection(selection, self._database))
        counts = datasets.tally(membership.members, membership.exclusions)
        return cast(DatasetPreview, {**counts, "exclusions": membership.exclusions[_EXCLUSION]})

    def datasets(self, *, staleness: bool = True) -> pd.DataFrame:
        """Every version of every dataset, oldest first.

        Parameters
        ----------
        staleness
            False leaves out `stale` and `method_changed`, which take time in a large archive.

        Returns
        -------
        Its `name`, `version` and `hash`, the numbers of `members` and of `excluded` soundings, `created_at` and
        `created_by`, and the version that it was `corrected_from`, if any. The number of its name's `newest` version,
        and whether it is `superseded` by that; whether it is `stale`; and `method_changed`, true if the method of a
        correction that it is under is no longer what made that.
        """
        with self._database.read() as connection:
            return self._with_state(connection, stored_datasets.listing(connection), staleness)

    def dataset(self, name: Reference, *, staleness: bool = True) -> DatasetVersion:
        """The hash, selection and counts of the dataset `name`, and whether it is stale.

        Parameters
        ----------
        staleness
            False leaves out `stale` and `stale_reasons`, which take as long as selecting its members again.
        """
        version = self._version(name, "dataset")
        with self._database.read() as connection:
            return cast(DatasetVersion, provenance.describe_dataset(connection, version, staleness=staleness))

    def members(self, name: Reference) -> pd.DataFrame:
        """The soundings of the dataset `name`, as they were judged when it was frozen.

        Returns
        -------
        A row per sounding, in order of time: `id`, `station`, `time`, `status`, `cloud_class`, `class_basis`,
        `daypart`, the number of `levels`, and its `masks` and `repairs` as JSON. Its precipitable water `pw_mm` is of
        the dataset's own values, masked and corrected. Where that is missing, `pw_note` says why.
        """
        dataset = self._open_dataset(name)
        return dataset.members.records[_MEMBER].join(dataset.precipitable_water())

    def exclusions(self, name: Reference) -> pd.DataFrame:
        """The soundings that the dataset `name` left out.

        Returns
        -------
        A row per sounding: `id`, `station`, `time`, the `cause` (rejected, duplicate, cloud or daypart), the `reason`
        in words, and its `source_file` and `line`.
        """
        version = self._version(name, "dataset")
        with self._database.read() as connection:
            return stored_datasets.exclusions(connection, version.id).drop(columns=["digest", "station_id"])

    def diff(self, old: Reference, new: Reference | None = None) -> pd.DataFrame:
        """What differs between the datasets `old` and `new`. Given only one, what differs from the version before it.

        Returns
        -------
        A row per sounding: the `change` (added, removed or changed), its `id`, `station` and `time`, and the `reason`.
        That of a changed mask or repair gives the variable, the layer in hPa, and the review or check behind it.
        """
        later = self._version(old if new is None else new, "dataset")
        earlier = None if new is None else self._version(old, "dataset")
        with self._database.read() as connection:
            return differences.diff(connection, earlier or results.previous(connection, later), later)

    def profiles(self, name: Reference) -> "xr.Dataset":
        """The soundings of the dataset `name` with bad values masked: what `export` writes as netCDF.

        Returns
        -------
        CF ragged profiles, in which the levels of all soundings follow one another. Each variable has its `units`.
        """
        from sondedb.export.formats import dataset_data

        return dataset_data(self._open_dataset(name))

    def grid(self, name: Reference, levels: Numbers = "standard") -> "xr.Dataset":
        """The soundings of the dataset `name` on pressure levels: what `export` writes when it is given `levels`.

        Parameters
        ----------
        levels
            "standard", or pressures in hPa. They are put in order from the bottom up.

        Returns
        -------
        On `(profile, pressure)`, each with its `units`: `temperature`, `dewpoint`, `relative_humidity`, `height`,
        `eastward_wind`, `northward_wind`, `wind_speed`, `wind_direction`, `specific_humidity`, `mixing_ratio`,
        `potential_temperature` and `virtual_temperature`, and the flag `wind_origin`. On `profile`: `time`, `station`,
        `sounding_id`, `precipitable_water`, `surface_pressure`, the position and the classes. `.sel(time=...)` gives
        that launch's profile.
        """
        from sondedb.export.grid import grid_data

        return grid_data(self._open_dataset(name), arguments.pressure_levels(levels))
