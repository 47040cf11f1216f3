"""Summary rows are left out and told, and people are not."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from glmlite.base.errors import DataWarning
from glmlite.data.reading import read

MEASURES = ["ill", "age", "bmi"]
ENGLISH = {"N": "count", "Min": "min", "Max": "max"}
FINNISH = {"Lukumäärä": "count", "Keskiarvo": "mean", "Hajonta": "std", "Suurin": "max"}


def people(count=30, ids="text", seed=0):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": [f"P{n}" if ids == "text" else n for n in range(1, count + 1)],
            "sex": random.choice(["f", "m"], count),
            "ill": random.integers(0, 2, count),
            "age": random.integers(20, 80, count),
            "bmi": random.normal(26, 4, count).round(1),
        }
    )


def summaries(table, statistics):
    rows = table[MEASURES].agg(list(statistics.values())).round(2)
    return rows.map("{:.10g}".format).assign(id=list(statistics))


def text(*parts):
    return pd.concat([part.astype(object) for part in parts]).to_csv(
        index=False, columns=next(list(part) for part in parts if next(iter(part)) == "id")
    )


def assert_left_out(path, expected, **options):
    with pytest.warns(DataWarning, match="left out.* as a summary"):
        assert_frame_equal(read(path, **options), expected)


@pytest.mark.parametrize("count", [30, 700])
@pytest.mark.parametrize("ids", ["text", "numbers"])
@pytest.mark.parametrize(
    "statistics",
    [ENGLISH, FINNISH, {"Yhteensä": "sum"}, {"": "sum"}, {"Min": "min", "Max": "max"}],
    ids=lambda statistics: "-".join(statistics),
)
def test_statistics_below_the_people(saved, count, ids, statistics):
    table = people(count, ids)
    assert_left_out(saved(text(table, summaries(table, statistics))), table)


@pytest.mark.parametrize("statistics", [ENGLISH, {"Keskiarvo": "mean"}])
def test_in_a_table_with_no_gap_to_give_them_away(saved, statistics):
    table = people().drop(columns="sex")
    assert_left_out(saved(text(table, summaries(table, statistics))), table)


@pytest.mark.parametrize("count", [30, 700])
def test_a_total_above_the_people(saved, count):
    table = people(count)
    assert_left_out(saved(text(summaries(table, {"Whole country": "sum"}), table)), table)


def test_the_columns_that_are_read_make_no_difference(saved):
    table = people()
    path = saved(text(table, summaries(table, ENGLISH)))
    assert_left_out(path, table[["ill"]], columns=["ill"])


def test_a_block_from_describe_in_a_sheet(tmp_path):
    table = people(ids="numbers")
    block = table[MEASURES].describe().rename_axis("id").reset_index()
    pd.concat([table, block]).to_excel(tmp_path / "book.xlsx", index=False)
    assert_left_out(tmp_path / "book.xlsx", table)


@pytest.mark.parametrize(("size", "ids"), [(5, "text"), (5, "numbers"), (450, "numbers")])
def test_subtotals_between_the_people(saved, size, ids):
    table = people(3 * size, ids)
    groups = [table[start : start + size] for start in range(0, len(table), size)]
    parts = [part for group in groups for part in (group, summaries(group, {"Subtotal": "sum"}))]
    assert_left_out(saved(text(*parts, summaries(table, {"Total": "sum"}))), table)


def test_totals_as_a_level_of_a_later_column(saved):
    rows = "2020,f,3\n2020,m,4\n2020,Total,7\n2021,f,5\n2021,m,9\n2021,Total,14\n"
    with pytest.warns(DataWarning, match="Row 4 was left out, with 7,"):
        assert read(saved("year,sex,cases\n" + rows))["cases"].tolist() == [3, 4, 5, 9]


def test_the_person_above_a_summary_stays_whatever_she_lacks(saved):
    table = people()
    table.loc[29, ["sex", "bmi"]] = np.nan
    assert_left_out(saved(text(table, summaries(table, ENGLISH))), table)


def test_max_is_also_a_name(saved):
    table = people()
    table.loc[29, "id"] = "Max"
    assert_frame_equal(read(saved(text(table))), table)
    table.loc[29, MEASURES] = [1, table["age"][:29].max(), table["bmi"][:29].max()]
    with pytest.warns(DataWarning, match="kept as data"):
        assert_frame_equal(read(saved(text(table))), table)


@pytest.mark.parametrize("levels", [["Y", "N"], ["Total", "Subtotal", "Partial"], ["ALL", "AML"]])
def test_levels_that_are_named_like_statistics(saved, levels):
    table = people()
    table["id"] = np.resize(levels, 30)[::-1]
    assert_frame_equal(read(saved(text(table))), table)


@pytest.mark.parametrize("count", [5, 8, 15, 40])
def test_ordinary_people_are_never_suspected(saved, count):
    for seed in range(15):
        table = people(count, seed=seed)
        table = table.sort_values("age") if seed % 2 else table
        table = table.mask(np.random.default_rng(seed).random(table.shape) < [0, 0.1, 0, 0, 0.1])
        assert len(read(saved(text(table)))) == count


@pytest.mark.parametrize("labels", [["N", "Min", "Max"], ["Anzahl", "Kleinster", "Größter"]])
def test_a_block_under_few_columns(saved, labels):
    table = people()[["id", "ill", "age"]]
    rows = [[30, 30], [0, table["age"].min()], [1, table["age"].max()]]
    block = pd.DataFrame(rows, columns=["ill", "age"]).assign(id=labels)
    assert_left_out(saved(text(table, block)), table)


@pytest.mark.parametrize("ages", [[1, 1, 2, 2, 3, 3, 4, 4, 5, 5], [1, 1, 4, 1, 4, 3, 2, 3, 5, 5]])
def test_small_numbers_that_match_a_statistic_by_chance(saved, ages):
    table = people(10)[["id", "age"]].assign(age=ages)
    assert_frame_equal(read(saved(text(table))), table)


@pytest.mark.parametrize("count", [30, 700])
@pytest.mark.parametrize(
    "statistics",
    [{"Lowest": "min", "Highest": "max"}, {"Suurin": "max", "Pienin": "min"}, {"Variance": "var"}],
)
def test_extremes_by_any_name_and_a_variance(saved, count, statistics):
    table = people(count, ids="numbers" if "Variance" in statistics else "text")
    assert_left_out(saved(text(table, summaries(table, statistics))), read(saved(text(table), "a")))


def test_a_count_from_zero_is_not_the_number_of_rows_above(saved):
    table = pd.DataFrame({"id": [f"P{n}" for n in range(200)], "a": range(200), "b": range(200)})
    assert_left_out(saved(table.to_csv(index=False) + "Total,19900,19900\n"), table)
