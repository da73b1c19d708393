"""Corrections of the known bias of a humidity sensor, which need no other instrument.

The soundings have the field `family`, as `sonde_types.families` gives it.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from sondedb.analysis.humidity import sonde_types
from sondedb.analysis.humidity.relative_humidity import CorrectedHumidity, SondeHumidity
from sondedb.analysis.humidity.settings import CorrectionParameters
from sondedb.numerics.reasons import first_reason
from sondedb.numerics.types import Floats, Times
from sondedb.observations import matching, profiles
from sondedb.observations.batch import Batch
from sondedb.observations.gridding import GAP_SCALE_HEIGHT_M
from sondedb.physics import thermo
from sondedb.physics.sun import solar_elevation_deg

_YEAR_S = 365.25 * 86400
_SENSOR_CAP_SINCE = np.datetime64("2000-06-01")
"""Sondes made since then have a cap against contamination: Soden et al. (2004), section 2.1.1.3."""
_OLDEST_YEARS = 5.0
"""The polynomial in the sonde's age does not hold beyond this."""
_LONGEST_STATED_AGE_YEARS = 100
"""Keeps the date of manufacture from overflowing when an absurd age is stated."""

_RS92_TOP_M = 15200.0
"""The correction of Vömel et al. (2007) holds below this height."""
_LOW_SUN_DEG = 30.0
"""That correction is for a high sun. Below this elevation, an empirical choice, the result carries a note."""


def vaisala(humidity: SondeHumidity, settings: CorrectionParameters) -> CorrectedHumidity:
    """Correct the RS80-H for its calibration model, its temperature dependence and contamination.

    Soden et al. (2004), eqs. 1-3. U is the RH at the calibration temperature in %, t the temperature in °C and d the
    sonde's age in years. The polynomials are those of `Coefficients`.

        U   = RH b_original(t) - a_original(t)       eq. 2 as the sonde's software applied it, undone
        ΔUm = h(U)                                   eq. 1
        Cch = kh(d) ph(U)                            eq. 3
        RH  = (U + ΔUm + Cch + a(t)) / b(t)          eq. 2

    Returns
    -------
    The corrected RH, with the diagnostics `age_years` and `note`.
    """
    soundings = humidity.soundings
    coefficients = settings.coefficients
    temperature_c = humidity.temperature_c

    age_years, manufactured = _age_and_manufacture(soundings, settings.age_years)
    capped = manufactured >= _SENSOR_CAP_SINCE
    age_factor = np.where(capped, 0.0, polyval(np.minimum(age_years, _OLDEST_YEARS), coefficients.kh))

    a_original = polyval(temperature_c, coefficients.a_original)
    b_original = polyval(temperature_c, coefficients.b_original)
    u_pct = humidity.rh_pct * b_original - a_original

    calibration_pct = polyval(u_pct, coefficients.h)
    contamination_pct = soundings.ragged.spread(age_factor) * polyval(u_pct, coefficients.ph)
    corrected_u_pct = u_pct + calibration_pct + contamination_pct

    a = polyval(temperature_c, coefficients.a)
    b = np.asarray(polyval(temperature_c, coefficients.b), float)
    rh_pct = (corrected_u_pct + a) / thermo.positive(b)

    left_unchanged = first_reason(
        sonde_types.wrong_type_reasons(soundings, ["RS80-H"]),
        {"its serial number does not give the sonde's age: state it with --age": np.isnan(age_years)},
    )
    notes = {
        "made since June 2000 with a capped sensor, so not contaminated": capped,
        f"the age is taken as {_OLDEST_YEARS:g} years, where the polynomial ends": age_years > _OLDEST_YEARS,
    }
    return CorrectedHumidity(rh_pct, left_unchanged, {"age_years": age_years, "note": first_reason(notes)})


def rs80a(humidity: SondeHumidity, settings: CorrectionParameters) -> CorrectedHumidity:
    """Multiply the RH of an RS80-A by a factor that grows with the cold (Miloshevich et al. 2001).

    The factor is linear in temperature between the entries of its table, and is held beyond the ends.
    """
    table_c, table_factors = settings.coefficients.rs80a_table()
    factor = np.interp(humidity.temperature_c, table_c, table_factors)
    left_unchanged = sonde_types.wrong_type_reasons(humidity.soundings, ["RS80-A"])
    return CorrectedHumidity(humidity.rh_pct * factor, left_unchanged)


def rs92(humidity: SondeHumidity, settings: CorrectionParameters) -> CorrectedHumidity:
    """Correct an RS92 that flew by day for solar heating and for its calibration, up to 15.2 km.

    Vömel et al. (2007), with Crad a polynomial in ln(p / hPa) and Ccal a table by temperature:

        corrected RH = RH / (Crad(p) Ccal(T))

    Returns
    -------
    The corrected RH, with the diagnostics `sun_elevation_deg` and `note`.
    """
    soundings = humidity.soundings
    coefficients = settings.coefficients

    ln_pressure = -profiles.log_pressure(soundings["pressure_hpa"])  # which is -ln p, so as to rise with height
    radiation = polyval(ln_pressure, coefficients.rs92_radiation)
    calibration = np.interp(humidity.temperature_c, coefficients.rs92_c, coefficients.rs92_calibration)
    corrected_pct = humidity.rh_pct / thermo.positive(radiation * calibration)

    rough_height_m = GAP_SCALE_HEIGHT_M * (np.log(profiles.SEA_LEVEL_HPA) - ln_pressure)
    height_m = profiles.heights_m(soundings)
    height_m = np.where(np.isnan(height_m), rough_height_m, height_m)
    rh_pct = np.where(height_m <= _RS92_TOP_M, corrected_pct, humidity.rh_pct)

    release = matching.release_time(soundings)
    sun_deg = solar_elevation_deg(release, soundings.numbers("latitude"), soundings.numbers("longitude"))
    not_sunlit = {
        "its position is unknown, and so is the height of the sun": np.isnan(sun_deg),
        "it was launched at night": sun_deg <= 0,
        f"the sun was under {settings.min_sun_deg:g}°": sun_deg < settings.min_sun_deg,
    }
    left_unchanged = first_reason(sonde_types.wrong_type_reasons(soundings, ["RS92"]), not_sunlit)
    notes = {f"the sun was under {_LOW_SUN_DEG:g}°, and the correction is for a high sun": sun_deg < _LOW_SUN_DEG}
    return CorrectedHumidity(rh_pct, left_unchanged, {"sun_elevation_deg": sun_deg, "note": first_reason(notes)})


def _age_and_manufacture(soundings: Batch, stated_age_years: float | None) -> tuple[Floats, Times]:
    """Each sonde's age at its launch, in years, and when it was made; NaN and NaT where they are unknown.

    A stated age overrides the serial number's, but gives the date only where the serial number does not.
    """
    launch = soundings.times()
    manufactured = sonde_types.rs80_manufacture_dates(soundings)
    if stated_age_years is None:
        age_s = (launch - manufactured) / np.timedelta64(1, "s")
        return age_s / _YEAR_S, manufactured

    stated_age = np.timedelta64(round(min(stated_age_years, _LONGEST_STATED_AGE_YEARS) * _YEAR_S), "s")
    manufactured = np.where(np.isnat(manufactured), launch - stated_age, manufactured)
    return np.full(len(soundings), stated_age_years), manufactured
