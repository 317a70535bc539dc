import pandas as pd

import jaxweibull as jw


def test_a_rounded_column_keeps_its_trailing_zeros():
    frame = pd.DataFrame({"rounded": [0.45, 1.058, None], "full": [1 / 3, 0.5, 2e-9]})
    assert jw.table(frame).split()[2:] == ["0.450", "0.33333", "1.058", "0.5", "-", "2e-09"]


def test_a_plain_latex_table_keeps_the_users_characters():
    assert "85 °C, 寿命 \\& μ" in jw.table(pd.DataFrame({"test": ["85 °C, 寿命 & μ"]}), "latex")
