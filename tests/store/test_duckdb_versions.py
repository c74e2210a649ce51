"""Every file that porekit writes has one storage version, whichever DuckDB writes it.

POREKIT_OTHER_DUCKDB names a folder that holds another major version of DuckDB. .ci/run makes one.
"""

import os
import subprocess
import sys

import duckdb
import pytest
from store.test_lasting import assert_whole, unpack, without_porekit

OTHER = os.environ.get("POREKIT_OTHER_DUCKDB")
READ = """import duckdb
for name in ("new", "upgraded", "shrunk"):
    with duckdb.connect(f"{name}.duckdb", read_only=True) as plain:
        views = plain.sql("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall()
        for (view,) in views:
            plain.sql(f"FROM {view} LIMIT 1").fetchall()
"""
WRITE = """import porekit, shutil
porekit.Store("new.duckdb").merge("old.duckdb")
for name in ("upgraded", "shrunk"):
    shutil.copy("old.duckdb", f"{name}.duckdb")
porekit.Store("upgraded.duckdb").merge("new.duckdb")
porekit.Store("shrunk.duckdb").merge("new.duckdb", "pump", prefix="spare-")
porekit.Store("shrunk.duckdb").remove("spare-pump")
"""
REWRITE = """import porekit
for name in ("new", "upgraded", "shrunk"):
    porekit.Store(f"{name}.duckdb").merge("old.duckdb", "pump", prefix="spare-")
porekit.Store("shrunk.duckdb").remove("spare-pump")
"""


def run(program, with_other):
    environment = os.environ | ({"PYTHONPATH": OTHER} if with_other else {})
    check = f"import duckdb; assert (duckdb.__version__ != {duckdb.__version__!r}) == {with_other}"
    subprocess.run([sys.executable, "-c", f"{check}\n{program}"], env=environment, check=True)


def storage_version(path):
    query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE NOT internal"
    return without_porekit(path)(query).rows[0][0]


@pytest.mark.slow
@pytest.mark.parametrize("first", ["this", "other"])
def test_files_that_one_duckdb_writes_are_read_and_written_by_the_other(folder, first):
    if first == "other" and not OTHER:
        pytest.skip("POREKIT_OTHER_DUCKDB is not set")
    unpack("0001-full", folder)
    paths = ["new.duckdb", "upgraded.duckdb", "shrunk.duckdb"]
    run(WRITE, with_other=first == "other")
    for path in paths:
        assert storage_version(path) == "v1.2.0+"
        assert_whole(without_porekit(path))
    if OTHER:
        run(READ + REWRITE, with_other=first == "this")
        assert {storage_version(path) for path in paths} == {"v1.2.0+"}
        assert_whole(without_porekit("shrunk.duckdb"))
        count = "SELECT count(*) FROM results WHERE study = '{}pump'"
        for ask in map(without_porekit, paths[:2]):
            assert ask(count.format("spare-"))[0] == ask(count.format(""))[0] != (0,)
