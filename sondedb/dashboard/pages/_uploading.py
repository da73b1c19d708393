"""Loading uploaded files, and saying what became of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from sondedb import formatting
from sondedb.dashboard import messages, widgets
from sondedb.dashboard.session import archive
from sondedb.errors import UsageError
from sondedb.observations.kinds import KINDS, SOUNDING
from sondedb.observations.load import LoadState

_LACKING = {
    "station": ("Station", "such as 72274"),
    "position": ("Position (°N, °E, m)", "such as 32.23, -110.96, 751"),
    "time": ("Time (UTC)", "such as 2020-01-31 12:00"),
    "month": ("Month", "of coded reports, such as 2020-01"),
    "units": ("Units of columns", "such as temp=degC, wind=kt"),
    "sonde_type": ("Sonde type", "such as RS41"),
    "format": ("Format", "detected"),
    "priority": ("Priority", "0; of two copies, the higher is used"),
}
"""The keywords of `Archive.load`, each with its label and a hint."""
_FINISHED = "_finished_uploads"
"""Under which the session keeps what `_without_refusal` gave."""
_BOXES_IN_A_ROW = 4
_REFUSALS_SHOWN = 5
_STATIONS_NAMED = 3
_ROWS_IN_FULL = 20


@dataclass(frozen=True)
class Upload:
    """What became of one set of uploaded files."""

    files: pd.DataFrame
    """As `Archive.load` returns it."""
    holdings: pd.DataFrame
    """What they hold, by station and kind."""
    warnings: list[str]
    """Those that the files' own messages do not repeat."""

    @property
    def soundings(self) -> pd.DataFrame:
        return self.holdings[self.holdings["kind"] == SOUNDING.name]

    @property
    def refused(self) -> pd.DataFrame:
        return self.files[self.files["state"] == LoadState.REFUSED]


def lacking_form(*, expanded: bool) -> dict[str, str]:
    """The boxes that supply what a file does not say. Returns those that are filled in."""
    typed = {}
    with st.expander("What the files lack", expanded=expanded):
        st.caption("These boxes apply to every file in the form that is not yet loaded. A zip counts as one file.")
        columns = st.columns(_BOXES_IN_A_ROW)
        for place, (name, (label, hint)) in enumerate(_LACKING.items()):
            with columns[place % _BOXES_IN_A_ROW]:
                typed[name] = st.text_input(label, placeholder=hint, key=f"_lacking_{name}").strip()
    return {name: value for name, value in typed.items() if value}


def clear_lacking() -> None:
    """Lest one file's station be given to the next. Call it before the form is drawn."""
    for name in _LACKING:
        st.session_state[f"_lacking_{name}"] = ""
    st.session_state.pop(_FINISHED, None)


def load(uploads: Sequence[UploadedFile], lacking: Mapping[str, str]) -> Upload:
    """Load the files, then check and classify what they brought.

    A file that an earlier press has loaded, and that is still in the form, is not read again. It would be read with
    the station or position that was typed for a refused file, and that reading would replace the right one.
    """
    named = _by_name(uploads)
    finished: dict[str, pd.DataFrame] = st.session_state.get(_FINISHED, {})
    tables = [finished[upload.file_id] for upload in uploads if upload.file_id in finished]
    due = {name: upload for name, upload in named.items() if upload.file_id not in finished}
    with messages.collecting() as warnings:
        if due:
            contents = {name: upload.getvalue() for name, upload in due.items()}
            tables.append(archive().load(contents, **_parsed(lacking)))
            st.session_state[_FINISHED] = finished | _without_refusal(due, tables[-1])
        archive().recheck()
    files = pd.concat(tables, ignore_index=True)
    in_force = files[files["state"].isin([LoadState.LOADED, LoadState.ALREADY_LOADED])]
    holdings = archive().holdings(load=in_force["load"].dropna().astype(int).tolist())
    notes = files["message"].dropna().unique()
    others = [warning for warning in warnings if not any(warning.split(": ", 1)[-1] in note for note in notes)]
    return Upload(files, holdings, others)


def _without_refusal(uploads: Mapping[str, UploadedFile], files: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each upload of which no file was refused, by its id in the form. A zip has a row for each member."""
    names = files["path"].str.split("!/").str[0]
    rows = {upload.file_id: files[names == name] for name, upload in uploads.items()}
    return {file_id: own for file_id, own in rows.items() if len(own) and LoadState.REFUSED not in set(own["state"])}


def show_outcome(upload: Upload) -> None:
    """Each refused file with its reason, and what the others held."""
    refused = upload.refused
    for file in refused[:_REFUSALS_SHOWN].itertuples():
        messages.say("error", f"{file.file} was refused: {file.message}")
    if len(refused) > _REFUSALS_SHOWN:
        messages.say("error", f"So were {len(refused) - _REFUSALS_SHOWN:,} more files. The table below says why.")
    if len(refused) < len(upload.files):
        messages.say("info", _summary(upload))
    messages.say_all("warning", upload.warnings)


def show_files(upload: Upload) -> None:
    """Every file's counts and notes, the refused ones first."""
    st.subheader("The last upload", anchor=False)
    files = upload.files.sort_values("state", key=lambda states: states != LoadState.REFUSED, kind="stable")
    rows = files[["file", "state", "format", "read", "loaded", "duplicate", "refused"]].astype({"state": str})
    rows["note"] = files["message"].map(messages.reworded, na_action="ignore")
    if len(rows) <= _ROWS_IN_FULL:
        widgets.wrapped_table(rows)
    else:
        widgets.table(rows)
    st.caption("Every record that is read is loaded, or is a duplicate of one in the archive, or is refused.")
    if files["refused"].any():
        widgets.link("load", "See each refused record", view="refusals")


def span(holdings: pd.DataFrame) -> str:
    return f"{holdings['first'].min():%Y-%m-%d} to {holdings['last'].max():%Y-%m-%d}"


def _summary(upload: Upload) -> str:
    contents = []
    for kind, held in upload.holdings.groupby("kind", sort=False):
        stations = formatting.first_few(held["station"].tolist(), _STATIONS_NAMED)
        plural = KINDS[str(kind)].plural
        records = formatting.count(int(held["records"].sum()), plural.removesuffix("s"), plural)
        contents.append(f"{records} from {stations}, {span(held)}")
    states = [f"{count:,} {state}" for state, count in upload.files["state"].value_counts().items()]
    text = f"Files: {formatting.listed(states)}. They hold {'; '.join(contents) or 'no observations'}."
    if refused_records := int(upload.files["refused"].sum()):
        text += f" Refused: {formatting.count(refused_records, 'record')}."
    return text


def _parsed(typed: Mapping[str, str]) -> dict[str, Any]:
    parsed: dict[str, Any] = dict(typed)
    if "units" in typed:
        pairs = [pair.split("=") for pair in typed["units"].split(",")]
        if any(len(pair) != 2 for pair in pairs):
            raise UsageError("write “Units of columns” as in temp=degC, wind=kt")
        parsed["units"] = {column.strip(" '"): unit.strip() for column, unit in pairs}
    if "priority" in typed:
        try:
            parsed["priority"] = int(typed["priority"])
        except ValueError:
            raise UsageError("write “Priority” as a whole number") from None
    return parsed


def _by_name(uploads: Sequence[UploadedFile]) -> dict[str, UploadedFile]:
    """Files from different folders may share a name, which some formats read; so the copies get a folder each."""
    files: dict[str, UploadedFile] = {}
    for place, upload in enumerate(uploads, 1):
        name = PurePath(upload.name).name
        files[f"{place}/{name}" if name in files else name] = upload
    return files
