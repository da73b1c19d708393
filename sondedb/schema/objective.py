"""What people query of an objective analysis: its area means by time and level, and how its budgets closed."""

from sqlalchemy import Column, Double, Table, Text

from sondedb.schema.base import metadata, reference
from sondedb.schema.types import Time

analysed_level = Table(
    "analysed_level",
    metadata,
    reference("product_id", "product", primary_key=True),
    Column("time", Time, primary_key=True),
    Column("pressure_hpa", Double, primary_key=True),
    Column("temperature_k", Double),
    Column("mixing_ratio_g_kg", Double),
    Column("wind_u_ms", Double),
    Column("wind_v_ms", Double),
    Column("divergence_per_s", Double),
    Column("vorticity_per_s", Double),
    Column("omega_hpa_h", Double),
    Column("omega_error_hpa_h", Double),
    Column("q1_k_h", Double),
    Column("q2_k_h", Double),
)

analysed_budget = Table(
    "analysed_budget",
    metadata,
    reference("product_id", "product", primary_key=True),
    Column("budget", Text, primary_key=True),
    Column("term", Text, primary_key=True),
    Column("time", Time, primary_key=True),
    Column("first_guess", Double),
    Column("analysis", Double),
    Column("units", Text),
)
