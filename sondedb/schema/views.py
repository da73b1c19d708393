"""The views that plain SQL reads. They show finished loads only, and never a retracted one."""

from functools import lru_cache

import numpy as np

from sondedb.observations.kinds import BACKGROUND, CLOUD, LIDAR, SATELLITE, SOUNDING, SURFACE, WATER, WIND_PROFILE, Kind

_RECORD_VIEWS = {
    "cloud_report": CLOUD,
    "column_water": WATER,
    "lidar_profile": LIDAR,
    "satellite_sample": SATELLITE,
    "wind_profile": WIND_PROFILE,
    "surface_sample": SURFACE,
    "model_column": BACKGROUND,
}

_LEVEL_VIEWS = {
    "sounding_level": SOUNDING,
    "cloud_layer": CLOUD,
    "lidar_level": LIDAR,
    "satellite_pixel": SATELLITE,
    "wind_profile_level": WIND_PROFILE,
    "model_level": BACKGROUND,
}

_LOADED = "JOIN source_file f ON f.id = r.source_file_id AND f.state = 'loaded'"
_STATION = "JOIN station s ON s.id = r.station_id"
_POSITION = ", ".join(f"coalesce(r.{name}, s.{name}) AS {name}" for name in ("latitude", "longitude", "elevation_m"))
_FLAG = "g.check_name, g.variable, g.severity, g.bottom_hpa, g.top_hpa, g.value, g.threshold, g.message"

_SOUNDING_SUMMARY = f"""
    SELECT r.id, s.code AS station, r.time, r.launch_time, r.levels, r.pw_mm,
           coalesce(v.status, 'unchecked') AS status, c.cloud_class, c.daypart, f.name AS source_file, r.line,
           v.reason AS status_reason, c.basis AS class_basis, c.reason AS class_reason, c.base_m AS cloud_base_m,
           r.pw_bottom_hpa, r.pw_top_hpa, r.pw_note, r.sonde_type, r.serial, {_POSITION},
           coalesce(k.preferred_id, r.id) AS launch_id
    FROM sounding r {_LOADED} {_STATION}
    LEFT JOIN verdict v ON v.sounding_id = r.id
    LEFT JOIN classification c ON c.sounding_id = r.id AND c.ended_run_id IS NULL
    LEFT JOIN launch_link k ON k.sounding_id = r.id"""

_SOUNDING_FLAG = f"""
    SELECT g.sounding_id, {_FLAG}, g.first_level, g.last_level, g.proposal, g.check_version, g.run_id
    FROM flag g JOIN sounding r ON r.id = g.sounding_id {_LOADED}
    WHERE g.ended_run_id IS NULL"""

_INSTRUMENT_FLAG = " UNION ALL ".join(
    f"""SELECT '{kind.name}' AS kind, r.id AS record_id, s.code AS station, r.time, {_FLAG}, g.first_level, g.last_level
    FROM flag g JOIN {kind.table} r ON r.id = g.{kind.name}_id {_LOADED} {_STATION}
    WHERE g.ended_run_id IS NULL"""
    for kind in _RECORD_VIEWS.values()
)


def stored_views(dialect: str) -> dict[str, str]:
    """Each view's name and query."""
    views = {
        "sounding_summary": _SOUNDING_SUMMARY,
        "sounding_flag": _SOUNDING_FLAG,
        "instrument_flag": _INSTRUMENT_FLAG,
    }
    for name, kind in _RECORD_VIEWS.items():
        fields = "".join(f"r.{field}, " for field in kind.fields)
        views[name] = f"""
            SELECT r.id, s.code AS station, r.time, {fields}{_POSITION}, r.levels, f.name AS source_file, r.line
            FROM {kind.table} r {_LOADED} {_STATION}"""
    if dialect == "postgresql":
        views |= {name: _postgresql_levels(kind) for name, kind in _LEVEL_VIEWS.items()}
    return views


def temporary_views() -> dict[str, str]:
    """SQLite's views of levels. They call `level_numbers` and `level_value`, so each connection makes its own."""
    return {name: _sqlite_levels(kind) for name, kind in _LEVEL_VIEWS.items()}


def _postgresql_levels(kind: Kind) -> str:
    # Through text, so that a client reads 290.15 and can do arithmetic in double precision, as in SQLite.
    values = ", ".join(f"nullif(u.{name}, 'NaN')::text::double precision AS {name}" for name in kind.arrays)
    return f"""
        SELECT r.id AS {kind.name}_id, (u.place - 1)::integer AS level, {values}
        FROM {kind.table} r {_LOADED}
        CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[r.levels]), {", ".join(f"r.{name}" for name in kind.arrays)})
            WITH ORDINALITY AS u(padding, {", ".join(kind.arrays)}, place)"""


def _sqlite_levels(kind: Kind) -> str:
    values = ", ".join(f"level_value(r.{name}, n.key) AS {name}" for name in kind.arrays)
    return f"""
        SELECT r.id AS {kind.name}_id, n.key AS level, {values}
        FROM {kind.table} r {_LOADED}, json_each(level_numbers(r.levels)) n"""


@lru_cache(maxsize=1024)
def level_numbers(count: int) -> str:
    """A JSON array of that length."""
    return f"[{','.join('0' * count)}]"


def level_value(blob: bytes | None, level: int) -> float | None:
    """An element of an array column, as the shortest decimal that gives that float32: 290.15, as in PostgreSQL."""
    if blob is None:
        return None
    value = np.frombuffer(blob, "<f4", 1, 4 * level)[0]
    return float(str(value)) if value == value else None
