import numpy as np
import pandas as pd
import pytest

import jaxweibull as jw
from jaxweibull.data.covariates import listed_terms, parse_term
from jaxweibull.data.temperatures import unit_in


@pytest.mark.parametrize(
    ("unit", "headers"),
    [
        ("K", ["Temperature (K)", "kelvin", "T/K", "temp_k", "TempK", "Temp [K] oven", "T (deg K)", "TK", "Tj °K"]),
        ("F", ["Temp (°F)", "Fahrenheit", "temp_f", "degF", "Temp ℉", "temp (ºF)", "degrees F at inlet"]),
        ("C", ["celsius", "Temp (°C)", "Temp ℃", "tempC", "Oven F (°C)", "C"]),
        (None, ["temp", "oven F setting", "Temperature of tank", "stack", "温度"]),
    ],
)
def test_a_header_names_its_unit(unit, headers):
    assert {header: unit_in(header) for header in headers} == dict.fromkeys(headers, unit)


@pytest.mark.parametrize(
    ("word", "covariates"),
    [
        ("x^2", ["x", "x"]),
        ("log:x²", ["log:x", "log:x"]),
        ("arrhenius:x * inverse:y", ["arrhenius:x", "inverse:y"]),
        ("N/mm^2", ["N/mm^2"]),
        ("log:N/mm^2^2", ["log:N/mm^2", "log:N/mm^2"]),
        ("N*m*x", ["N*m", "x"]),
        ("x*z", []),
    ],
)
def test_a_header_comes_before_a_product(word, covariates):
    assert list(map(str, parse_term(word, {"x", "y", "N/mm^2", "N*m"}.__contains__))) == covariates


def test_a_unit_goes_to_every_temperature():
    assert listed_terms(["eyring:t", "v*arrhenius:t", "v"], "kelvin") == ["eyring(K):t", "v*arrhenius(K):t", "v"]


@pytest.mark.parametrize("sequence", [list, tuple, iter, np.array, pd.Index])
def test_any_sequence_of_names_is_a_list_of_terms(sequence):
    assert listed_terms(sequence(["v", "t"]), None) == ["v", "t"]


@pytest.mark.parametrize("word", ["sqrt:x", "x^3", "log(x)", "1/x", "x*y"])
def test_an_unknown_term_gets_the_known_ones(word):
    with pytest.raises(jw.InputError, match=r"inverse:C, arrhenius:C, eyring:C, factor:C, C\^2 and A\*B.*time, x"):
        jw.read(pd.DataFrame({"time": [1, 2], "x": [3, 4]}), keep=word)


def test_rows_that_lack_a_covariate_are_left_out_and_counted(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,rh,lot\n1,60%,a\n2,,a\n3,-,b\n4,75%,NA\n5,85%,-\n")
    data = jw.read(path, keep=["log:rh", "lot"], drop_missing=True)
    assert data.times.tolist() == [1, 5]
    assert "3 of 5 rows left out for lack of 'rh' or 'lot' (row 3, 4, 5)" in data.columns
    with pytest.raises(jw.InputError, match=r"row 3.*--drop-missing"):
        jw.fit(path, covariates="rh")
    with pytest.raises(jw.InputError, match="none is named"):
        jw.read(path, drop_missing=True)
    with pytest.raises(jw.InputError, match="every row lacks 'x'"):
        jw.read(pd.DataFrame({"time": [1, 2], "x": np.nan}), keep="x", drop_missing=True)
