"""read_archive.py DATE FOLDER...: prints each folder's records as pyarrow and Spark read them, as docs/archive.md says."""
import json
import sys

import pyarrow.dataset as ds
from pyspark.sql import SparkSession


def report(reader, rows, files):
    for row in rows:
        row["date"] = row.pop("_field_date")
        row["big"] = None if row["big"] is None else str(row["big"])
    rows = [{name: value for name, value in row.items() if not name.startswith("_")} for row in rows]
    rows.sort(key=lambda row: row["id"])
    print(json.dumps({"reader": reader, "rows": rows, "filesOfDate": files}, default=str))


def with_pyarrow(folder, date):
    data = ds.dataset(folder, partitioning="hive")
    rows = data.to_table().to_pylist()
    for row in rows:
        row["time"] = row["time"].isoformat(timespec="microseconds") + "Z"
        row["counters"] = row["counters"] and json.loads(row["counters"])
    report("pyarrow", rows, [part.path for part in data.get_fragments(ds.field("date") == date)])


def with_spark(spark, folder, date):
    data = spark.read.parquet(folder)
    rows = [row.asDict() for row in data.selectExpr(
        *[name for name in data.columns if name not in ("time", "counters")],
        "date_format(time, \"yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'\") as time",
        "from_json(counters, 'map<string, string>') as counters",
    ).collect()]
    scan = data.where(f"date = '{date}'")._jdf.queryExecution().executedPlan().collectLeaves().head()
    parts = scan.selectedPartitions()
    report("spark", rows, [part.files().head().getPath().toString() for part in parts])


def main(date, *folders):
    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
    for folder in folders:
        with_pyarrow(folder, date)
        with_spark(spark, folder, date)


main(*sys.argv[1:])
