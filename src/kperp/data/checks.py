"""Warnings about points that are valid but suspicious."""

import pandas as pd


def data_warnings(points: pd.DataFrame) -> list[str]:
    return list(points.attrs.get("notes", ()))
