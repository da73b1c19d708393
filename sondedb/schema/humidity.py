"""Collocations, comparisons and humidity corrections."""

from sqlalchemy import CheckConstraint, Column, Double, Integer, Table, Text

from sondedb.schema.base import metadata, one_of, reference, required

# Two of a sounding, a lidar profile, a column water sample and a satellite sample. `value` is from the first of
# them in that order and `reference` from the other, whose time less the first's is `offset_minutes`.
collocation = Table(
    "collocation",
    metadata,
    reference("product_id", "product", primary_key=True),
    Column("position", Integer, primary_key=True),
    reference("sounding_id", "sounding", nullable=True, index=True),
    reference("lidar_id", "lidar_record", nullable=True),
    reference("water_id", "water_record", nullable=True),
    reference("satellite_id", "satellite_record", nullable=True),
    reference("window_id", "satellite_record", nullable=True),  # the sample that screened the satellite's for cloud
    required("offset_minutes", Double),
    Column("distance_km", Double),
    Column("screen", Text),
    Column("value", Double),
    Column("reference", Double),
    Column("left_out", Text),  # why the pair was not used
    one_of("screen", ["clear", "cloudy", "unscreened"]),
    CheckConstraint(
        " + ".join(f"CAST({name}_id IS NOT NULL AS INTEGER)" for name in ("sounding", "lidar", "water", "satellite"))
        + " = 2",
        name="pair",
    ),
)

comparison_statistic = Table(
    "comparison_statistic",
    metadata,
    reference("product_id", "product", primary_key=True),
    Column("subject", Text, primary_key=True),  # a dataset's NAME@VERSION, or "lidar"
    Column("breakdown", Text, primary_key=True),
    Column("group_name", Text, primary_key=True),
    required("n", Integer),
    *(Column(name, Double) for name in ("mean", "bias", "rms", "correlation", "standard_error")),
)

# What a correction did to each member. The corrected levels are among the product's arrays.
sounding_correction = Table(
    "sounding_correction",
    metadata,
    reference("product_id", "product", primary_key=True),
    reference("sounding_id", "sounding", primary_key=True, index=True),
    Column("left_unchanged", Text),  # why; NULL for a sounding that was corrected
    Column("note", Text),
    Column("sonde_type", Text),
    required("clipped_levels", Integer),
    *(Column(name, Double) for name in ("pw_before_mm", "pw_after_mm", "scale", "age_years", "sun_elevation_deg")),
    *(Column(name, Double) for name in ("tb_observed_k", "tb_before_k", "tb_after_k")),
)
