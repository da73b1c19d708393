"""The first schema"""

import sqlalchemy as sa
from alembic import op

from sondedb.schema.types import FloatArray, Time

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "archive_state",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.CheckConstraint("id = 1", name=op.f("ck_archive_state_single_row")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_archive_state")),
    )
    op.create_table(
        "result",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=True),
        sa.Column("created_at", Time(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("software", sa.Text(), nullable=False),
        sa.CheckConstraint("kind IN ('dataset', 'product')", name=op.f("ck_result_kind")),
        sa.CheckConstraint("version > 0", name=op.f("ck_result_version")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_result")),
        sa.UniqueConstraint("name", "version", name=op.f("uq_result_name_version")),
    )
    op.create_table(
        "run",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("job", sa.Text(), nullable=False),
        sa.Column("rules", sa.Text(), nullable=False),
        sa.Column("created_at", Time(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("software", sa.Text(), nullable=False),
        sa.CheckConstraint("job IN ('qc', 'classify')", name=op.f("ck_run_job")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_run")),
    )
    op.create_table(
        "source_file",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=True),
        sa.Column("reader_version", sa.Integer(), nullable=True),
        sa.Column("options", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("records_read", sa.Integer(), nullable=False),
        sa.Column("records_loaded", sa.Integer(), nullable=False),
        sa.Column("records_duplicate", sa.Integer(), nullable=False),
        sa.Column("records_refused", sa.Integer(), nullable=False),
        sa.Column("message", sa.Text(), nullable=True),
        sa.Column("created_at", Time(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("software", sa.Text(), nullable=False),
        sa.Column("retracted_at", Time(), nullable=True),
        sa.Column("retracted_by", sa.Text(), nullable=True),
        sa.Column("retraction_reason", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "state IN ('loading', 'loaded', 'empty', 'refused', 'retracted')", name=op.f("ck_source_file_state")
        ),
        sa.CheckConstraint(
            "records_read = records_loaded + records_duplicate + records_refused", name=op.f("ck_source_file_accounted")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_source_file")),
    )
    op.create_index(op.f("ix_source_file_sha256"), "source_file", ["sha256"], unique=False)
    op.create_index(
        "uq_source_file_load",
        "source_file",
        ["sha256", "format", "reader_version", "options"],
        unique=True,
        sqlite_where=sa.text("state = 'loaded'"),
        postgresql_where=sa.text("state = 'loaded'"),
    )
    op.create_table(
        "station",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("mobile", sa.Boolean(), nullable=True),
        sa.Column("merged_into_id", sa.Integer(), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name=op.f("ck_station_position")
        ),
        sa.ForeignKeyConstraint(["merged_into_id"], ["station.id"], name=op.f("fk_station_merged_into_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_station")),
        sa.UniqueConstraint("code", name=op.f("uq_station_code")),
    )
    op.create_table(
        "background_record",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("levels", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("pressure_hpa", FloatArray(), nullable=True),
        sa.Column("height_m", FloatArray(), nullable=True),
        sa.Column("temperature_k", FloatArray(), nullable=True),
        sa.Column("specific_humidity_g_kg", FloatArray(), nullable=True),
        sa.Column("wind_u_ms", FloatArray(), nullable=True),
        sa.Column("wind_v_ms", FloatArray(), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name=op.f("ck_background_record_position")
        ),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_background_record_source_file_id")
        ),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_background_record_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_background_record")),
    )
    op.create_index(op.f("ix_background_record_source_file_id"), "background_record", ["source_file_id"], unique=False)
    op.create_index(
        op.f("ix_background_record_station_id_time"), "background_record", ["station_id", "time"], unique=False
    )
    op.create_table(
        "cloud_record",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("levels", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("sky", sa.Text(), nullable=True),
        sa.Column("cover_min_oktas", sa.Integer(), nullable=True),
        sa.Column("cover_max_oktas", sa.Integer(), nullable=True),
        sa.Column("base_m", sa.Double(), nullable=True),
        sa.Column("low_oktas", sa.Integer(), nullable=True),
        sa.Column("cloud_low", sa.Integer(), nullable=True),
        sa.Column("cloud_middle", sa.Integer(), nullable=True),
        sa.Column("cloud_high", sa.Integer(), nullable=True),
        sa.Column("correction", sa.Integer(), nullable=True),
        sa.Column("temperature_k", sa.Double(), nullable=True),
        sa.Column("dewpoint_k", sa.Double(), nullable=True),
        sa.Column("pressure_hpa", sa.Double(), nullable=True),
        sa.Column("sea_level_pressure_hpa", sa.Double(), nullable=True),
        sa.Column("wind_speed_ms", sa.Double(), nullable=True),
        sa.Column("wind_direction_deg", sa.Double(), nullable=True),
        sa.Column("text", sa.Text(), nullable=True),
        sa.Column("layer_min_oktas", FloatArray(), nullable=True),
        sa.Column("layer_max_oktas", FloatArray(), nullable=True),
        sa.Column("layer_base_m", FloatArray(), nullable=True),
        sa.Column("layer_genus", FloatArray(), nullable=True),
        sa.CheckConstraint(
            "sky IN ('reported', 'obscured', 'cavok', 'nsc', 'ncd', 'clr', 'missing')", name=op.f("ck_cloud_record_sky")
        ),
        sa.CheckConstraint(
            "0 <= cover_min_oktas AND cover_min_oktas <= cover_max_oktas AND cover_max_oktas <= 8",
            name=op.f("ck_cloud_record_cover"),
        ),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name=op.f("ck_cloud_record_position")
        ),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_cloud_record_source_file_id")),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_cloud_record_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_cloud_record")),
    )
    op.create_index(op.f("ix_cloud_record_source_file_id"), "cloud_record", ["source_file_id"], unique=False)
    op.create_index(op.f("ix_cloud_record_station_id_time"), "cloud_record", ["station_id", "time"], unique=False)
    op.create_table(
        "lidar_record",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("levels", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("calibrated", sa.Integer(), nullable=True),
        sa.Column("duration_s", sa.Double(), nullable=True),
        sa.Column("source_qc", sa.Integer(), nullable=True),
        sa.Column("height_agl_m", FloatArray(), nullable=True),
        sa.Column("mixing_ratio_g_kg", FloatArray(), nullable=True),
        sa.Column("mixing_ratio_error_g_kg", FloatArray(), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name=op.f("ck_lidar_record_position")
        ),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_lidar_record_source_file_id")),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_lidar_record_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_lidar_record")),
    )
    op.create_index(op.f("ix_lidar_record_source_file_id"), "lidar_record", ["source_file_id"], unique=False)
    op.create_index(op.f("ix_lidar_record_station_id_time"), "lidar_record", ["station_id", "time"], unique=False)
    op.create_table(
        "listed_alias",
        sa.Column("alias", sa.Text(), nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_listed_alias_station_id")),
        sa.PrimaryKeyConstraint("alias", name=op.f("pk_listed_alias")),
    )
    op.create_index(op.f("ix_listed_alias_station_id"), "listed_alias", ["station_id"], unique=False)
    op.create_table(
        "listed_station",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("duplicate", sa.Boolean(), nullable=False),
        sa.Column("identifier", sa.Text(), nullable=False),
        sa.Column("wmo", sa.Text(), nullable=True),
        sa.Column("call_sign", sa.Text(), nullable=True),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("last_time", Time(), nullable=True),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_listed_station_source_file_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_listed_station")),
    )
    op.create_index(op.f("ix_listed_station_call_sign"), "listed_station", ["call_sign"], unique=False)
    op.create_index(op.f("ix_listed_station_identifier"), "listed_station", ["identifier"], unique=False)
    op.create_index(op.f("ix_listed_station_source_file_id"), "listed_station", ["source_file_id"], unique=False)
    op.create_index(op.f("ix_listed_station_wmo"), "listed_station", ["wmo"], unique=False)
    op.create_table(
        "product",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("method_version", sa.Integer(), nullable=False),
        sa.Column("parameters", sa.Text(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("attributes", sa.Text(), nullable=False),
        sa.Column("libraries", sa.Text(), nullable=False),
        sa.Column("data_hash", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["id"], ["result.id"], name=op.f("fk_product_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_product")),
    )
    op.create_table(
        "refused_record",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_refused_record_source_file_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_refused_record")),
    )
    op.create_index(op.f("ix_refused_record_source_file_id"), "refused_record", ["source_file_id"], unique=False)
    op.create_table(
        "run_station",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("resolved_rules", sa.Text(), nullable=False),
        sa.Column("inputs_hash", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_run_station_run_id")),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_run_station_station_id")),
        sa.PrimaryKeyConstraint("run_id", "station_id", name=op.f("pk_run_station")),
    )
    op.create_table(
        "satellite_record",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("levels", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("satellite", sa.Text(), nullable=True),
        sa.Column("band", sa.Text(), nullable=True),
        sa.Column("channel", sa.Text(), nullable=True),
        sa.Column("wavelength_um", sa.Double(), nullable=True),
        sa.Column("tb_k", sa.Double(), nullable=True),
        sa.Column("zenith_deg", sa.Double(), nullable=True),
        sa.Column("pixel_tb_k", FloatArray(), nullable=True),
        sa.Column("pixel_distance_km", FloatArray(), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name=op.f("ck_satellite_record_position")
        ),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_satellite_record_source_file_id")
        ),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_satellite_record_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_satellite_record")),
    )
    op.create_index(op.f("ix_satellite_record_source_file_id"), "satellite_record", ["source_file_id"], unique=False)
    op.create_index(
        op.f("ix_satellite_record_station_id_time"), "satellite_record", ["station_id", "time"], unique=False
    )
    op.create_table(
        "sounding",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("levels", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("nominal_time", Time(), nullable=True),
        sa.Column("launch_time", Time(), nullable=True),
        sa.Column("platform", sa.Text(), nullable=True),
        sa.Column("sonde_type", sa.Text(), nullable=True),
        sa.Column("serial", sa.Text(), nullable=True),
        sa.Column("pw_mm", sa.Double(), nullable=True),
        sa.Column("pw_bottom_hpa", sa.Double(), nullable=True),
        sa.Column("pw_top_hpa", sa.Double(), nullable=True),
        sa.Column("pw_note", sa.Text(), nullable=True),
        sa.Column("pressure_hpa", FloatArray(), nullable=True),
        sa.Column("height_m", FloatArray(), nullable=True),
        sa.Column("temperature_k", FloatArray(), nullable=True),
        sa.Column("dewpoint_k", FloatArray(), nullable=True),
        sa.Column("rh_pct", FloatArray(), nullable=True),
        sa.Column("wind_speed_ms", FloatArray(), nullable=True),
        sa.Column("wind_direction_deg", FloatArray(), nullable=True),
        sa.Column("elapsed_s", FloatArray(), nullable=True),
        sa.Column("level_latitude", FloatArray(), nullable=True),
        sa.Column("level_longitude", FloatArray(), nullable=True),
        sa.Column("level_code", FloatArray(), nullable=True),
        sa.Column("pressure_error_hpa", FloatArray(), nullable=True),
        sa.Column("height_error_m", FloatArray(), nullable=True),
        sa.Column("temperature_error_k", FloatArray(), nullable=True),
        sa.Column("rh_error_pct", FloatArray(), nullable=True),
        sa.Column("wind_speed_error_ms", FloatArray(), nullable=True),
        sa.Column("wind_direction_error_deg", FloatArray(), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name=op.f("ck_sounding_position")
        ),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_sounding_source_file_id")),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_sounding_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sounding")),
    )
    op.create_index(op.f("ix_sounding_source_file_id"), "sounding", ["source_file_id"], unique=False)
    op.create_index(op.f("ix_sounding_station_id_time"), "sounding", ["station_id", "time"], unique=False)
    op.create_table(
        "source_piece",
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_source_piece_source_file_id")),
        sa.PrimaryKeyConstraint("source_file_id", "position", name=op.f("pk_source_piece")),
    )
    op.create_table(
        "station_alias",
        sa.Column("alias", sa.Text(), nullable=False),
        sa.Column("scheme", sa.Text(), nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_station_alias_station_id")),
        sa.PrimaryKeyConstraint("alias", name=op.f("pk_station_alias")),
    )
    op.create_index(op.f("ix_station_alias_station_id"), "station_alias", ["station_id"], unique=False)
    op.create_table(
        "station_claim",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("aliases", sa.Text(), nullable=False),
        sa.Column("authority", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=True),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("mobile", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_station_claim_source_file_id")),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_station_claim_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_station_claim")),
    )
    op.create_index(op.f("ix_station_claim_source_file_id"), "station_claim", ["source_file_id"], unique=False)
    op.create_index(op.f("ix_station_claim_station_id"), "station_claim", ["station_id"], unique=False)
    op.create_table(
        "surface_record",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("levels", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("duration_s", sa.Double(), nullable=True),
        sa.Column("pressure_hpa", sa.Double(), nullable=True),
        sa.Column("temperature_k", sa.Double(), nullable=True),
        sa.Column("rh_pct", sa.Double(), nullable=True),
        sa.Column("wind_speed_ms", sa.Double(), nullable=True),
        sa.Column("wind_direction_deg", sa.Double(), nullable=True),
        sa.Column("precipitation_mm_h", sa.Double(), nullable=True),
        sa.Column("sensible_heat_w_m2", sa.Double(), nullable=True),
        sa.Column("latent_heat_w_m2", sa.Double(), nullable=True),
        sa.Column("net_radiation_w_m2", sa.Double(), nullable=True),
        sa.Column("shortwave_down_w_m2", sa.Double(), nullable=True),
        sa.Column("shortwave_up_w_m2", sa.Double(), nullable=True),
        sa.Column("longwave_down_w_m2", sa.Double(), nullable=True),
        sa.Column("longwave_up_w_m2", sa.Double(), nullable=True),
        sa.Column("toa_net_radiation_w_m2", sa.Double(), nullable=True),
        sa.Column("toa_shortwave_down_w_m2", sa.Double(), nullable=True),
        sa.Column("toa_shortwave_up_w_m2", sa.Double(), nullable=True),
        sa.Column("toa_longwave_up_w_m2", sa.Double(), nullable=True),
        sa.Column("liquid_water_mm", sa.Double(), nullable=True),
        sa.Column("source_failed", sa.Text(), nullable=True),
        sa.Column("source_doubted", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name=op.f("ck_surface_record_position")
        ),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_surface_record_source_file_id")),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_surface_record_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surface_record")),
    )
    op.create_index(op.f("ix_surface_record_source_file_id"), "surface_record", ["source_file_id"], unique=False)
    op.create_index(op.f("ix_surface_record_station_id_time"), "surface_record", ["station_id", "time"], unique=False)
    op.create_table(
        "water_record",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("levels", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("instrument", sa.Text(), nullable=True),
        sa.Column("stream", sa.Text(), nullable=True),
        sa.Column("pw_mm", sa.Double(), nullable=True),
        sa.Column("pw_error_mm", sa.Double(), nullable=True),
        sa.Column("liquid_water_mm", sa.Double(), nullable=True),
        sa.Column("rain", sa.Integer(), nullable=True),
        sa.Column("sky_temperature_k", sa.Double(), nullable=True),
        sa.Column("view_elevation_deg", sa.Double(), nullable=True),
        sa.Column("source_qc", sa.Integer(), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name=op.f("ck_water_record_position")
        ),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_water_record_source_file_id")),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_water_record_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_water_record")),
    )
    op.create_index(op.f("ix_water_record_source_file_id"), "water_record", ["source_file_id"], unique=False)
    op.create_index(op.f("ix_water_record_station_id_time"), "water_record", ["station_id", "time"], unique=False)
    op.create_table(
        "wind_profile_record",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("station_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("levels", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("mode", sa.Text(), nullable=True),
        sa.Column("duration_s", sa.Double(), nullable=True),
        sa.Column("height_m", FloatArray(), nullable=True),
        sa.Column("wind_speed_ms", FloatArray(), nullable=True),
        sa.Column("wind_direction_deg", FloatArray(), nullable=True),
        sa.Column("snr_db", FloatArray(), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180",
            name=op.f("ck_wind_profile_record_position"),
        ),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_wind_profile_record_source_file_id")
        ),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_wind_profile_record_station_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_wind_profile_record")),
    )
    op.create_index(
        op.f("ix_wind_profile_record_source_file_id"), "wind_profile_record", ["source_file_id"], unique=False
    )
    op.create_index(
        op.f("ix_wind_profile_record_station_id_time"), "wind_profile_record", ["station_id", "time"], unique=False
    )
    op.create_table(
        "analysed_budget",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("budget", sa.Text(), nullable=False),
        sa.Column("term", sa.Text(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("first_guess", sa.Double(), nullable=True),
        sa.Column("analysis", sa.Double(), nullable=True),
        sa.Column("units", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["product_id"], ["product.id"], name=op.f("fk_analysed_budget_product_id")),
        sa.PrimaryKeyConstraint("product_id", "budget", "term", "time", name=op.f("pk_analysed_budget")),
    )
    op.create_table(
        "analysed_level",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("time", Time(), nullable=False),
        sa.Column("pressure_hpa", sa.Double(), nullable=False),
        sa.Column("temperature_k", sa.Double(), nullable=True),
        sa.Column("mixing_ratio_g_kg", sa.Double(), nullable=True),
        sa.Column("wind_u_ms", sa.Double(), nullable=True),
        sa.Column("wind_v_ms", sa.Double(), nullable=True),
        sa.Column("divergence_per_s", sa.Double(), nullable=True),
        sa.Column("vorticity_per_s", sa.Double(), nullable=True),
        sa.Column("omega_hpa_h", sa.Double(), nullable=True),
        sa.Column("omega_error_hpa_h", sa.Double(), nullable=True),
        sa.Column("q1_k_h", sa.Double(), nullable=True),
        sa.Column("q2_k_h", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["product_id"], ["product.id"], name=op.f("fk_analysed_level_product_id")),
        sa.PrimaryKeyConstraint("product_id", "time", "pressure_hpa", name=op.f("pk_analysed_level")),
    )
    op.create_table(
        "check_coverage",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("ended_run_id", sa.Integer(), nullable=True),
        sa.Column("sounding_id", sa.Integer(), nullable=False),
        sa.Column("untested", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["ended_run_id"], ["run.id"], name=op.f("fk_check_coverage_ended_run_id")),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_check_coverage_run_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_check_coverage_sounding_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_check_coverage")),
    )
    op.create_index(op.f("ix_check_coverage_sounding_id"), "check_coverage", ["sounding_id"], unique=False)
    op.create_index(
        "uq_check_coverage_current",
        "check_coverage",
        ["sounding_id"],
        unique=True,
        sqlite_where=sa.text("ended_run_id IS NULL"),
        postgresql_where=sa.text("ended_run_id IS NULL"),
    )
    op.create_table(
        "classification",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("ended_run_id", sa.Integer(), nullable=True),
        sa.Column("sounding_id", sa.Integer(), nullable=False),
        sa.Column("cloud_class", sa.Text(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("cloud_id", sa.Integer(), nullable=True),
        sa.Column("offset_minutes", sa.Double(), nullable=True),
        sa.Column("distance_km", sa.Double(), nullable=True),
        sa.Column("base_m", sa.Double(), nullable=True),
        sa.Column("daypart", sa.Text(), nullable=False),
        sa.Column("sun_elevation_deg", sa.Double(), nullable=True),
        sa.CheckConstraint("basis IN ('reported', 'inferred', 'assumed')", name=op.f("ck_classification_basis")),
        sa.CheckConstraint("daypart IN ('day', 'night', 'unknown')", name=op.f("ck_classification_daypart")),
        sa.ForeignKeyConstraint(["cloud_id"], ["cloud_record.id"], name=op.f("fk_classification_cloud_id")),
        sa.ForeignKeyConstraint(["ended_run_id"], ["run.id"], name=op.f("fk_classification_ended_run_id")),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_classification_run_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_classification_sounding_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_classification")),
    )
    op.create_index(op.f("ix_classification_cloud_id"), "classification", ["cloud_id"], unique=False)
    op.create_index(op.f("ix_classification_sounding_id"), "classification", ["sounding_id"], unique=False)
    op.create_index(
        "uq_classification_current",
        "classification",
        ["sounding_id"],
        unique=True,
        sqlite_where=sa.text("ended_run_id IS NULL"),
        postgresql_where=sa.text("ended_run_id IS NULL"),
    )
    op.create_table(
        "collocation",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("sounding_id", sa.Integer(), nullable=True),
        sa.Column("lidar_id", sa.Integer(), nullable=True),
        sa.Column("water_id", sa.Integer(), nullable=True),
        sa.Column("satellite_id", sa.Integer(), nullable=True),
        sa.Column("window_id", sa.Integer(), nullable=True),
        sa.Column("offset_minutes", sa.Double(), nullable=False),
        sa.Column("distance_km", sa.Double(), nullable=True),
        sa.Column("screen", sa.Text(), nullable=True),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("reference", sa.Double(), nullable=True),
        sa.Column("left_out", sa.Text(), nullable=True),
        sa.CheckConstraint("screen IN ('clear', 'cloudy', 'unscreened')", name=op.f("ck_collocation_screen")),
        sa.CheckConstraint(
            "CAST(sounding_id IS NOT NULL AS INTEGER) + CAST(lidar_id IS NOT NULL AS INTEGER) + CAST(water_id IS NOT NULL AS INTEGER) + CAST(satellite_id IS NOT NULL AS INTEGER) = 2",
            name=op.f("ck_collocation_pair"),
        ),
        sa.ForeignKeyConstraint(["lidar_id"], ["lidar_record.id"], name=op.f("fk_collocation_lidar_id")),
        sa.ForeignKeyConstraint(["product_id"], ["product.id"], name=op.f("fk_collocation_product_id")),
        sa.ForeignKeyConstraint(["satellite_id"], ["satellite_record.id"], name=op.f("fk_collocation_satellite_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_collocation_sounding_id")),
        sa.ForeignKeyConstraint(["water_id"], ["water_record.id"], name=op.f("fk_collocation_water_id")),
        sa.ForeignKeyConstraint(["window_id"], ["satellite_record.id"], name=op.f("fk_collocation_window_id")),
        sa.PrimaryKeyConstraint("product_id", "position", name=op.f("pk_collocation")),
    )
    op.create_index(op.f("ix_collocation_sounding_id"), "collocation", ["sounding_id"], unique=False)
    op.create_table(
        "comparison_statistic",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("breakdown", sa.Text(), nullable=False),
        sa.Column("group_name", sa.Text(), nullable=False),
        sa.Column("n", sa.Integer(), nullable=False),
        sa.Column("mean", sa.Double(), nullable=True),
        sa.Column("bias", sa.Double(), nullable=True),
        sa.Column("rms", sa.Double(), nullable=True),
        sa.Column("correlation", sa.Double(), nullable=True),
        sa.Column("standard_error", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["product_id"], ["product.id"], name=op.f("fk_comparison_statistic_product_id")),
        sa.PrimaryKeyConstraint(
            "product_id", "subject", "breakdown", "group_name", name=op.f("pk_comparison_statistic")
        ),
    )
    op.create_table(
        "dataset",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("selection", sa.Text(), nullable=False),
        sa.Column("members", sa.Integer(), nullable=False),
        sa.Column("excluded", sa.Integer(), nullable=False),
        sa.Column("parent_id", sa.Integer(), nullable=True),
        sa.Column("correction_id", sa.Integer(), nullable=True),
        sa.CheckConstraint("(parent_id IS NULL) = (correction_id IS NULL)", name=op.f("ck_dataset_corrected")),
        sa.ForeignKeyConstraint(["correction_id"], ["product.id"], name=op.f("fk_dataset_correction_id")),
        sa.ForeignKeyConstraint(["id"], ["result.id"], name=op.f("fk_dataset_id")),
        sa.ForeignKeyConstraint(["parent_id"], ["dataset.id"], name=op.f("fk_dataset_parent_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_dataset")),
    )
    op.create_table(
        "duplicate_record",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("last_line", sa.Integer(), nullable=False),
        sa.Column("sounding_id", sa.Integer(), nullable=True),
        sa.Column("cloud_id", sa.Integer(), nullable=True),
        sa.Column("water_id", sa.Integer(), nullable=True),
        sa.Column("lidar_id", sa.Integer(), nullable=True),
        sa.Column("satellite_id", sa.Integer(), nullable=True),
        sa.Column("wind_profile_id", sa.Integer(), nullable=True),
        sa.Column("surface_id", sa.Integer(), nullable=True),
        sa.Column("background_id", sa.Integer(), nullable=True),
        sa.CheckConstraint(
            "CAST(sounding_id IS NOT NULL AS INTEGER) + CAST(cloud_id IS NOT NULL AS INTEGER) + CAST(water_id IS NOT NULL AS INTEGER) + CAST(lidar_id IS NOT NULL AS INTEGER) + CAST(satellite_id IS NOT NULL AS INTEGER) + CAST(wind_profile_id IS NOT NULL AS INTEGER) + CAST(surface_id IS NOT NULL AS INTEGER) + CAST(background_id IS NOT NULL AS INTEGER) = 1",
            name=op.f("ck_duplicate_record_one_record"),
        ),
        sa.ForeignKeyConstraint(
            ["background_id"], ["background_record.id"], name=op.f("fk_duplicate_record_background_id")
        ),
        sa.ForeignKeyConstraint(["cloud_id"], ["cloud_record.id"], name=op.f("fk_duplicate_record_cloud_id")),
        sa.ForeignKeyConstraint(["lidar_id"], ["lidar_record.id"], name=op.f("fk_duplicate_record_lidar_id")),
        sa.ForeignKeyConstraint(
            ["satellite_id"], ["satellite_record.id"], name=op.f("fk_duplicate_record_satellite_id")
        ),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_duplicate_record_sounding_id")),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_duplicate_record_source_file_id")
        ),
        sa.ForeignKeyConstraint(["surface_id"], ["surface_record.id"], name=op.f("fk_duplicate_record_surface_id")),
        sa.ForeignKeyConstraint(["water_id"], ["water_record.id"], name=op.f("fk_duplicate_record_water_id")),
        sa.ForeignKeyConstraint(
            ["wind_profile_id"], ["wind_profile_record.id"], name=op.f("fk_duplicate_record_wind_profile_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_duplicate_record")),
    )
    op.create_index(
        op.f("ix_duplicate_record_background_id"),
        "duplicate_record",
        ["background_id"],
        unique=False,
        sqlite_where=sa.text("background_id IS NOT NULL"),
        postgresql_where=sa.text("background_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_duplicate_record_cloud_id"),
        "duplicate_record",
        ["cloud_id"],
        unique=False,
        sqlite_where=sa.text("cloud_id IS NOT NULL"),
        postgresql_where=sa.text("cloud_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_duplicate_record_lidar_id"),
        "duplicate_record",
        ["lidar_id"],
        unique=False,
        sqlite_where=sa.text("lidar_id IS NOT NULL"),
        postgresql_where=sa.text("lidar_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_duplicate_record_satellite_id"),
        "duplicate_record",
        ["satellite_id"],
        unique=False,
        sqlite_where=sa.text("satellite_id IS NOT NULL"),
        postgresql_where=sa.text("satellite_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_duplicate_record_sounding_id"),
        "duplicate_record",
        ["sounding_id"],
        unique=False,
        sqlite_where=sa.text("sounding_id IS NOT NULL"),
        postgresql_where=sa.text("sounding_id IS NOT NULL"),
    )
    op.create_index(op.f("ix_duplicate_record_source_file_id"), "duplicate_record", ["source_file_id"], unique=False)
    op.create_index(
        op.f("ix_duplicate_record_surface_id"),
        "duplicate_record",
        ["surface_id"],
        unique=False,
        sqlite_where=sa.text("surface_id IS NOT NULL"),
        postgresql_where=sa.text("surface_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_duplicate_record_water_id"),
        "duplicate_record",
        ["water_id"],
        unique=False,
        sqlite_where=sa.text("water_id IS NOT NULL"),
        postgresql_where=sa.text("water_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_duplicate_record_wind_profile_id"),
        "duplicate_record",
        ["wind_profile_id"],
        unique=False,
        sqlite_where=sa.text("wind_profile_id IS NOT NULL"),
        postgresql_where=sa.text("wind_profile_id IS NOT NULL"),
    )
    op.create_table(
        "eof_mode",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("group_name", sa.Text(), nullable=False),
        sa.Column("variable", sa.Text(), nullable=False),
        sa.Column("mode", sa.Integer(), nullable=False),
        sa.Column("n_profiles", sa.Integer(), nullable=False),
        sa.Column("eigenvalue", sa.Double(), nullable=False),
        sa.Column("cumulative_fraction", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["product_id"], ["product.id"], name=op.f("fk_eof_mode_product_id")),
        sa.PrimaryKeyConstraint("product_id", "group_name", "variable", "mode", name=op.f("pk_eof_mode")),
    )
    op.create_table(
        "flag",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("ended_run_id", sa.Integer(), nullable=True),
        sa.Column("sounding_id", sa.Integer(), nullable=True),
        sa.Column("cloud_id", sa.Integer(), nullable=True),
        sa.Column("water_id", sa.Integer(), nullable=True),
        sa.Column("lidar_id", sa.Integer(), nullable=True),
        sa.Column("satellite_id", sa.Integer(), nullable=True),
        sa.Column("wind_profile_id", sa.Integer(), nullable=True),
        sa.Column("surface_id", sa.Integer(), nullable=True),
        sa.Column("background_id", sa.Integer(), nullable=True),
        sa.Column("check_name", sa.Text(), nullable=False),
        sa.Column("check_version", sa.Integer(), nullable=False),
        sa.Column("variable", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("first_level", sa.Integer(), nullable=True),
        sa.Column("last_level", sa.Integer(), nullable=True),
        sa.Column("bottom_hpa", sa.Double(), nullable=True),
        sa.Column("top_hpa", sa.Double(), nullable=True),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("threshold", sa.Double(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("proposal", sa.Text(), nullable=True),
        sa.CheckConstraint("severity IN ('suspect', 'bad')", name=op.f("ck_flag_severity")),
        sa.CheckConstraint(
            "CAST(sounding_id IS NOT NULL AS INTEGER) + CAST(cloud_id IS NOT NULL AS INTEGER) + CAST(water_id IS NOT NULL AS INTEGER) + CAST(lidar_id IS NOT NULL AS INTEGER) + CAST(satellite_id IS NOT NULL AS INTEGER) + CAST(wind_profile_id IS NOT NULL AS INTEGER) + CAST(surface_id IS NOT NULL AS INTEGER) + CAST(background_id IS NOT NULL AS INTEGER) = 1",
            name=op.f("ck_flag_one_record"),
        ),
        sa.CheckConstraint("first_level <= last_level", name=op.f("ck_flag_layer")),
        sa.ForeignKeyConstraint(["background_id"], ["background_record.id"], name=op.f("fk_flag_background_id")),
        sa.ForeignKeyConstraint(["cloud_id"], ["cloud_record.id"], name=op.f("fk_flag_cloud_id")),
        sa.ForeignKeyConstraint(["ended_run_id"], ["run.id"], name=op.f("fk_flag_ended_run_id")),
        sa.ForeignKeyConstraint(["lidar_id"], ["lidar_record.id"], name=op.f("fk_flag_lidar_id")),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_flag_run_id")),
        sa.ForeignKeyConstraint(["satellite_id"], ["satellite_record.id"], name=op.f("fk_flag_satellite_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_flag_sounding_id")),
        sa.ForeignKeyConstraint(["surface_id"], ["surface_record.id"], name=op.f("fk_flag_surface_id")),
        sa.ForeignKeyConstraint(["water_id"], ["water_record.id"], name=op.f("fk_flag_water_id")),
        sa.ForeignKeyConstraint(["wind_profile_id"], ["wind_profile_record.id"], name=op.f("fk_flag_wind_profile_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_flag")),
    )
    op.create_index(
        op.f("ix_flag_background_id"),
        "flag",
        ["background_id"],
        unique=False,
        sqlite_where=sa.text("background_id IS NOT NULL"),
        postgresql_where=sa.text("background_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_flag_cloud_id"),
        "flag",
        ["cloud_id"],
        unique=False,
        sqlite_where=sa.text("cloud_id IS NOT NULL"),
        postgresql_where=sa.text("cloud_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_flag_lidar_id"),
        "flag",
        ["lidar_id"],
        unique=False,
        sqlite_where=sa.text("lidar_id IS NOT NULL"),
        postgresql_where=sa.text("lidar_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_flag_satellite_id"),
        "flag",
        ["satellite_id"],
        unique=False,
        sqlite_where=sa.text("satellite_id IS NOT NULL"),
        postgresql_where=sa.text("satellite_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_flag_sounding_id"),
        "flag",
        ["sounding_id"],
        unique=False,
        sqlite_where=sa.text("sounding_id IS NOT NULL"),
        postgresql_where=sa.text("sounding_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_flag_surface_id"),
        "flag",
        ["surface_id"],
        unique=False,
        sqlite_where=sa.text("surface_id IS NOT NULL"),
        postgresql_where=sa.text("surface_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_flag_water_id"),
        "flag",
        ["water_id"],
        unique=False,
        sqlite_where=sa.text("water_id IS NOT NULL"),
        postgresql_where=sa.text("water_id IS NOT NULL"),
    )
    op.create_index(
        op.f("ix_flag_wind_profile_id"),
        "flag",
        ["wind_profile_id"],
        unique=False,
        sqlite_where=sa.text("wind_profile_id IS NOT NULL"),
        postgresql_where=sa.text("wind_profile_id IS NOT NULL"),
    )
    op.create_table(
        "launch_link",
        sa.Column("sounding_id", sa.Integer(), nullable=False),
        sa.Column("preferred_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["preferred_id"], ["sounding.id"], name=op.f("fk_launch_link_preferred_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_launch_link_sounding_id")),
        sa.PrimaryKeyConstraint("sounding_id", name=op.f("pk_launch_link")),
    )
    op.create_index(op.f("ix_launch_link_preferred_id"), "launch_link", ["preferred_id"], unique=False)
    op.create_table(
        "product_array",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("layout", sa.Text(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["product_id"], ["product.id"], name=op.f("fk_product_array_product_id")),
        sa.PrimaryKeyConstraint("product_id", "position", name=op.f("pk_product_array")),
        sa.UniqueConstraint("product_id", "name", name=op.f("uq_product_array_product_id_name")),
    )
    op.create_table(
        "product_input",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("result_id", sa.Integer(), nullable=True),
        sa.Column("query", sa.Text(), nullable=True),
        sa.Column("pinned", sa.LargeBinary(), nullable=True),
        sa.Column("records", sa.Integer(), nullable=True),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.CheckConstraint("(result_id IS NULL) <> (query IS NULL)", name=op.f("ck_product_input_one_source")),
        sa.ForeignKeyConstraint(["product_id"], ["product.id"], name=op.f("fk_product_input_product_id")),
        sa.ForeignKeyConstraint(["result_id"], ["result.id"], name=op.f("fk_product_input_result_id")),
        sa.PrimaryKeyConstraint("product_id", "position", name=op.f("pk_product_input")),
    )
    op.create_index(op.f("ix_product_input_result_id"), "product_input", ["result_id"], unique=False)
    op.create_table(
        "review",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("sounding_id", sa.Integer(), nullable=True),
        sa.Column("station_id", sa.Integer(), nullable=True),
        sa.Column("start_time", Time(), nullable=True),
        sa.Column("end_time", Time(), nullable=True),
        sa.Column("variable", sa.Text(), nullable=True),
        sa.Column("bottom_hpa", sa.Double(), nullable=True),
        sa.Column("top_hpa", sa.Double(), nullable=True),
        sa.Column("repairs", sa.Text(), nullable=True),
        sa.Column("undoes_id", sa.Integer(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("created_at", Time(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("software", sa.Text(), nullable=False),
        sa.CheckConstraint("(verdict = 'undo') = (undoes_id IS NOT NULL)", name=op.f("ck_review_undo")),
        sa.CheckConstraint("reason <> ''", name=op.f("ck_review_reason")),
        sa.CheckConstraint(
            "variable IN ('pressure', 'height', 'temperature', 'humidity', 'wind')", name=op.f("ck_review_variable")
        ),
        sa.CheckConstraint("verdict IN ('accept', 'reject', 'repair', 'undo')", name=op.f("ck_review_verdict")),
        sa.CheckConstraint("(sounding_id IS NULL) <> (station_id IS NULL)", name=op.f("ck_review_subject")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_review_sounding_id")),
        sa.ForeignKeyConstraint(["station_id"], ["station.id"], name=op.f("fk_review_station_id")),
        sa.ForeignKeyConstraint(["undoes_id"], ["review.id"], name=op.f("fk_review_undoes_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_review")),
        sa.UniqueConstraint("undoes_id", name=op.f("uq_review_undoes_id")),
    )
    op.create_index(op.f("ix_review_sounding_id"), "review", ["sounding_id"], unique=False)
    op.create_table(
        "sounding_correction",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("sounding_id", sa.Integer(), nullable=False),
        sa.Column("left_unchanged", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("sonde_type", sa.Text(), nullable=True),
        sa.Column("clipped_levels", sa.Integer(), nullable=False),
        sa.Column("pw_before_mm", sa.Double(), nullable=True),
        sa.Column("pw_after_mm", sa.Double(), nullable=True),
        sa.Column("scale", sa.Double(), nullable=True),
        sa.Column("age_years", sa.Double(), nullable=True),
        sa.Column("sun_elevation_deg", sa.Double(), nullable=True),
        sa.Column("tb_observed_k", sa.Double(), nullable=True),
        sa.Column("tb_before_k", sa.Double(), nullable=True),
        sa.Column("tb_after_k", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["product_id"], ["product.id"], name=op.f("fk_sounding_correction_product_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_sounding_correction_sounding_id")),
        sa.PrimaryKeyConstraint("product_id", "sounding_id", name=op.f("pk_sounding_correction")),
    )
    op.create_index(op.f("ix_sounding_correction_sounding_id"), "sounding_correction", ["sounding_id"], unique=False)
    op.create_table(
        "standard_level",
        sa.Column("sounding_id", sa.Integer(), nullable=False),
        sa.Column("pressure_hpa", sa.Double(), nullable=False),
        sa.Column("height_m", sa.Double(), nullable=True),
        sa.Column("temperature_k", sa.Double(), nullable=True),
        sa.Column("dewpoint_k", sa.Double(), nullable=True),
        sa.Column("rh_pct", sa.Double(), nullable=True),
        sa.Column("wind_speed_ms", sa.Double(), nullable=True),
        sa.Column("wind_direction_deg", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_standard_level_sounding_id")),
        sa.PrimaryKeyConstraint("sounding_id", "pressure_hpa", name=op.f("pk_standard_level")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "dataset_exclusion",
        sa.Column("dataset_id", sa.Integer(), nullable=False),
        sa.Column("sounding_id", sa.Integer(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.CheckConstraint(
            "cause IN ('rejected', 'duplicate', 'cloud', 'daypart')", name=op.f("ck_dataset_exclusion_cause")
        ),
        sa.ForeignKeyConstraint(["dataset_id"], ["dataset.id"], name=op.f("fk_dataset_exclusion_dataset_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_dataset_exclusion_sounding_id")),
        sa.PrimaryKeyConstraint("dataset_id", "sounding_id", name=op.f("pk_dataset_exclusion")),
    )
    op.create_index(op.f("ix_dataset_exclusion_sounding_id"), "dataset_exclusion", ["sounding_id"], unique=False)
    op.create_table(
        "dataset_member",
        sa.Column("dataset_id", sa.Integer(), nullable=False),
        sa.Column("sounding_id", sa.Integer(), nullable=False),
        sa.Column("source_file_id", sa.Integer(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("masks", sa.Text(), nullable=True),
        sa.Column("repairs", sa.Text(), nullable=True),
        sa.Column("cloud_class", sa.Text(), nullable=True),
        sa.Column("class_basis", sa.Text(), nullable=True),
        sa.Column("daypart", sa.Text(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["dataset_id"], ["dataset.id"], name=op.f("fk_dataset_member_dataset_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_dataset_member_sounding_id")),
        sa.ForeignKeyConstraint(["source_file_id"], ["source_file.id"], name=op.f("fk_dataset_member_source_file_id")),
        sa.PrimaryKeyConstraint("dataset_id", "sounding_id", name=op.f("pk_dataset_member")),
    )
    op.create_index(op.f("ix_dataset_member_sounding_id"), "dataset_member", ["sounding_id"], unique=False)
    op.create_table(
        "verdict",
        sa.Column("sounding_id", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("masks", sa.Text(), nullable=True),
        sa.Column("repairs", sa.Text(), nullable=True),
        sa.Column("score", sa.Double(), nullable=False),
        sa.Column("review_id", sa.Integer(), nullable=True),
        sa.CheckConstraint(
            "status IN ('unchecked', 'good', 'suspect', 'partial', 'rejected')", name=op.f("ck_verdict_status")
        ),
        sa.ForeignKeyConstraint(["review_id"], ["review.id"], name=op.f("fk_verdict_review_id")),
        sa.ForeignKeyConstraint(["sounding_id"], ["sounding.id"], name=op.f("fk_verdict_sounding_id")),
        sa.PrimaryKeyConstraint("sounding_id", name=op.f("pk_verdict")),
    )
