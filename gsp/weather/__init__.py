"""A year of daily temperatures at 144 US weather stations, from NOAA's GHCN-Daily.

data/README.md has the source, the credit and NOAA's disclaimer.
"""

import pandas as pd

from gsp._paths import DATA

__all__ = ["stations", "temperatures"]


def stations() -> pd.DataFrame:
    """Each station's name, latitude and longitude in degrees, and elevation in metres.

    Examples
    --------
    >>> stations().shape
    (144, 4)
    """
    return pd.read_csv(DATA / "weather_stations.csv", index_col="node")


def temperatures() -> pd.DataFrame:
    """The midpoint of each day's low and high in °C, with a row for each day of 2025.

    There is a column for each station. NaN is a gap.

    Examples
    --------
    >>> temperatures().shape
    (365, 144)
    """
    return pd.read_csv(DATA / "weather_temperatures.csv", index_col="time", parse_dates=True)
