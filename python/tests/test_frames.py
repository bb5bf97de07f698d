import pickle
from fractions import Fraction

import numpy
import pandas

import sojourn as sj


def test_ids_and_unix_times_keep_every_digit(tmp_path):
    frame = pandas.DataFrame({
        "id": [123456789012.0, 123456789013.0, numpy.nan],
        "at": [1700000000.25, 1700000000.375, 1700000001.123456],
    })  # fmt: skip
    assert sj.ReadData(frame, column="at") == [Fraction(repr(at)) for at in frame["at"]]
    assert sj.Select(frame, id=123456789013.0)["at"] == [1700000000.375]
    assert sj.Select(frame, at=[1700000000.25])["id"] == [123456789012]
    assert sj.Select(frame, lambda row: row.id == 123456789012)["at"] == [1700000000.25]
    assert sj.ReadTable(frame).to_pandas().equals(frame)
    sj.Write(frame, tmp_path / "ids.csv")
    assert pandas.read_csv(tmp_path / "ids.csv").equals(frame)


def test_none_chooses_the_missing_cells():
    frame = pandas.DataFrame({"n": [1, 2, 3], "x": [0.5, None, 1 / 3]})
    assert sj.Select(frame, x=None)["n"] == [2] and sj.Select(frame, x=1 / 3, dates=None)["n"] == [3]


def test_a_column_of_another_kind_is_text():
    frame = pandas.DataFrame({"x": [1, 7], "month": pandas.period_range("2024-01", periods=2, freq="M")})
    frame["band"] = pandas.cut(frame["x"], [0, 5, 10])
    assert sj.ReadData(frame, column="x") == [1, 7] and sj.Select(frame, band="(5, 10]")["x"] == [7]


def test_a_table_has_names_as_a_frame_does_and_goes_to_floats():
    table = sj.MomentTable(sj.Exp(1), sj.Exp(2), range(1, 4))
    assert "mean" in table and "other" not in table and list(table) == list(table.to_pandas())
    floats = table.to_pandas(exact=False)
    assert set(floats.dtypes) == {numpy.dtype(int), numpy.dtype(float)} and floats["mean"][1] == 2 / 3
    assert pandas.DataFrame(table).shape == floats.shape
    assert sj.Table(p=[sj.ErlangB(10.0, servers) for servers in (4, 400)]).to_pandas()["p"].dtype == float


def test_times_come_back_as_times(tmp_path):
    times = pandas.to_datetime(["2024-03-09 08:00:00.5", None, "2024-03-11 09:30:00.0"])
    frame = pandas.DataFrame({
        "plain": times,
        "zoned": times.tz_localize("America/New_York"),
        "length": pandas.to_timedelta(["-90min", None, "130h"]),
        "code": ["2024-01-01"] * 3,
        "n": [1, 2, 3],
    })  # fmt: skip
    pandas.testing.assert_frame_equal(sj.Select(frame, n=range(1, 4)).to_pandas(), frame)
    frame[["plain", "n"]].to_csv(tmp_path / "times.csv", index=False)
    assert list(sj.ReadTable(tmp_path / "times.csv").to_pandas()["plain"]) == list(times)


def test_readers_drop_the_noise_of_arithmetic_and_nothing_else():
    assert sj.ReadProfile(pandas.DataFrame({"n": numpy.array([0.07, 0.14]) * 100}), "n", width=60).counts == [7, 14]
    steps = pandas.DataFrame({"start": numpy.arange(5) * 0.1, "n": [1, 2, 3, 4, 5]})
    assert sj.ReadProfile(steps, "n", clock="minutes").counts == [1, 2, 3, 4, 5]
    probs = sj.ReadData(pandas.DataFrame({"p": [0.1 + 0.2, 100.3 - 100, 0.4]}), "p")
    assert sj.Discrete([1, 2, 3], probs).mean() == Fraction(21, 10)
    whole = [123456789.01, 0.12345678901234568, 1700000000.000001]
    assert sj.ReadData({"x": whole}, "x") == [Fraction(repr(x)) for x in whole]


def test_a_float_chooses_by_the_digits_shown_or_written():
    table = sj.MomentTable(sj.Exp(1.0), sj.Exp(2), range(1, 4))
    for source in table, table.to_pandas():
        assert [sj.Select(source, mean=mean).n for mean in table.to_pandas()["mean"]] == [[1], [2], [3]]
    frame = pandas.DataFrame({"a": [1 / 3, 123456789.01, 123456789.02], "n": [1, 2, 3]})
    assert sj.Select(frame, a=0.3333333333).n == [1] and sj.Select(frame, a=123456789.02).n == [3]


def test_columns_come_back_with_their_types():
    frame = pandas.DataFrame({"a": [2e9, 3e9], "n": [1, 1]})
    pandas.testing.assert_frame_equal(sj.Select(frame, n=1).to_pandas(), frame)
    days = ["2024-01-01", "2024-01-02"]
    assert sj.Table(a=days).to_pandas()["a"].tolist() == sj.ReadTable({"a": days}).to_pandas()["a"].tolist() == days


def test_a_frame_loads_without_the_module():
    exact, rounded = sj.Mean(sj.Exp(3)), sj.Mean(sj.Exp(3.0))
    table = sj.Table(a=[exact, rounded], b=[rounded, "text"], c=[sj.ErlangB(10.0, 400)] * 2)
    assert b"sojourn" not in pickle.dumps(table.to_pandas())
