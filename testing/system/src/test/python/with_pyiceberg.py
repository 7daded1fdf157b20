"""Reads the table u with PyIceberg, through the REST catalog at the given URL and from the S3 server in the environment."""
import os
import sys

from pyiceberg.catalog.rest import RestCatalog

catalog = RestCatalog("sq", **{
    "uri": sys.argv[1],
    "s3.endpoint": os.environ["SQ_S3_ENDPOINT"],
    "s3.region": os.environ["SQ_S3_REGION"],
    "s3.resolve-region": "false",
    "s3.access-key-id": os.environ["AWS_ACCESS_KEY_ID"],
    "s3.secret-access-key": os.environ["AWS_SECRET_ACCESS_KEY"],
})
print("tables:", *sorted(name for _, name in catalog.list_tables("lake")))
table = catalog.load_table("lake.u")
for row in table.scan().to_arrow().sort_by("userId").to_pylist():
    print(row["userId"], row["email"], row["city"], row["_published"].date())
late = table.scan(row_filter="\"_published\" >= '2026-03-03T00:00:00+00:00'")
print("files from March 3 on:", len(list(late.plan_files())))
subjects = set()
for snapshot in table.snapshots():
    subjects.update(table.scan(snapshot_id=snapshot.snapshot_id).to_arrow()["userId"].to_pylist())
print("in any snapshot:", *sorted(subjects))
