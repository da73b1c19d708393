"""How each stored variable is named and described outside the archive."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Variable:
    export_name: str
    label: str
    units: str
    cf_name: str | None = None

    @property
    def attributes(self) -> dict[str, str]:
        """For a CF netCDF variable."""
        return {"long_name": self.label, "units": self.units} | (
            {"standard_name": self.cf_name} if self.cf_name else {}
        )


VARIABLES = {
    "pressure_hpa": Variable("pressure", "pressure", "hPa", "air_pressure"),
    "height_m": Variable("height", "geopotential height", "m", "geopotential_height"),
    "temperature_k": Variable("temperature", "temperature", "K", "air_temperature"),
    "dewpoint_k": Variable("dewpoint", "dew point", "K", "dew_point_temperature"),
    "rh_pct": Variable("relative_humidity", "relative humidity over water", "%", "relative_humidity"),
    "wind_speed_ms": Variable("wind_speed", "wind speed", "m s-1", "wind_speed"),
    "wind_direction_deg": Variable("wind_direction", "wind direction", "degree", "wind_from_direction"),
    "elapsed_s": Variable("elapsed_time", "time since launch", "s"),
    "level_latitude": Variable("level_latitude", "latitude of the sonde", "degrees_north"),
    "level_longitude": Variable("level_longitude", "longitude of the sonde", "degrees_east"),
    "pressure_error_hpa": Variable("pressure_uncertainty", "uncertainty of pressure", "hPa"),
    "height_error_m": Variable("height_uncertainty", "uncertainty of height", "m"),
    "temperature_error_k": Variable("temperature_uncertainty", "uncertainty of temperature", "K"),
    "rh_error_pct": Variable("relative_humidity_uncertainty", "uncertainty of relative humidity", "%"),
    "wind_speed_error_ms": Variable("wind_speed_uncertainty", "uncertainty of wind speed", "m s-1"),
    "wind_direction_error_deg": Variable("wind_direction_uncertainty", "uncertainty of wind direction", "degree"),
    "latitude": Variable("latitude", "latitude", "degrees_north", "latitude"),
    "longitude": Variable("longitude", "longitude", "degrees_east", "longitude"),
    "elevation_m": Variable("elevation", "elevation of the ground", "m", "surface_altitude"),
    "pw_mm": Variable(
        "precipitable_water", "precipitable water", "mm", "lwe_thickness_of_atmosphere_mass_content_of_water_vapor"
    ),
}
