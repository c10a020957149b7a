"""Threads, signals, forks and the interpreter's end."""

import importlib.metadata
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pyarrow
import pytest
from support import COMMAND, ENDLESS, python, run_python, unix_only

import wakeline


def test_threads_share_a_connection_with_their_own_values_and_tables(db):
    def total(n):
        db.register(f"table_{n}", pyarrow.table({"n": range(n)}))
        return db.sql(f"SELECT count(*) + $n FROM table_{n}", n=n).fetchall()[0][0]

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(total, range(1, 33))) == list(range(2, 66, 2))


def test_other_threads_run_during_a_query_and_python_can_end_during_one():
    printed = run_python(f"""
        import threading, time, wakeline
        db = wakeline.connect(threads=2)
        thread = threading.Thread(target=db.sql({ENDLESS!r}).fetchall, daemon=True)
        thread.start()
        time.sleep(0.3)
        print(db.sql("SELECT 1").fetchall(), thread.is_alive())""")
    assert printed == "[(1,)] True\n"


def test_a_deep_query_runs_on_a_thread_with_a_small_stack():
    printed = run_python("""
        import threading, wakeline
        threading.stack_size(256 * 1024)
        query = "SELECT " + " + ".join(["1"] * 100) + " AS n"
        threading.Thread(target=lambda: print(wakeline.sql(query).fetchall())).start()""")
    assert printed == "[(100,)]\n"


@unix_only
@pytest.mark.parametrize(
    "work",
    [
        "db.sql(ENDLESS).fetchall()",
        "db.sql(ENDLESS).write('out.csv')",
        "db.sql('CREATE TABLE a AS ' + ENDLESS)",
        "pyarrow.table(db.sql('FROM range(1000000000000000) WHERE value < 100000 OR value % 7 = 8'))",
    ],
)
def test_ctrl_c_stops_the_work_and_keeps_the_connection(tmp_path, work):
    script = f"""
        import pyarrow, time, wakeline
        ENDLESS, db = {ENDLESS!r}, wakeline.connect(threads=2, progress=True)
        try:
            try:
                {work}
            except Exception:
                # Another library can only fail in its own way. Ctrl-C must then still be on its way.
                time.sleep(0.1)
        except KeyboardInterrupt:
            print(db.sql("SELECT 1").fetchall())
        time.sleep(0.3)
        start = time.process_time()
        time.sleep(0.5)
        print("idle" if time.process_time() - start < 0.05 else "busy")"""
    with subprocess.Popen(python(script), cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            assert child.stderr.read(9) == b"\rworking,"
            child.send_signal(signal.SIGINT)
            printed, _ = child.communicate(timeout=30)
        finally:
            child.kill()
    assert printed == b"[(1,)]\nidle\n"
    assert list(tmp_path.iterdir()) == []


def test_progress_shows_the_share_read_and_is_then_removed(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(wakeline._report, "_SECONDS_BEFORE_SHOWING", 0)
    monkeypatch.setattr(wakeline._report, "_SECONDS_BETWEEN_DRAWS", 0)
    path = tmp_path / "positions.csv"
    path.write_text("id,t,lon,lat\n" + "1,2024-05-04T00:00:00,10,55\n" * 100_000)
    query = "SELECT max(sha512(repeat(CAST(t AS TEXT), $repeats))) FROM read_positions($path)"
    # An optimised build may finish before its progress is first looked at, and is then given more work.
    for repeats in (3, 30, 300):
        wakeline.connect(threads=1, progress=True).sql(query, path=path, repeats=repeats).fetchall()
        lines = capsys.readouterr().err.strip("\r").split("\r")
        if any("% read" in line for line in lines):
            break
    assert any("% read" in line for line in lines)
    assert lines[-1].isspace()


@unix_only
def test_a_forked_child_refuses_its_parents_connection_and_can_open_its_own():
    printed = run_python("""
        import os, sys, wakeline
        db = wakeline.connect()
        result, rows = db.sql("SELECT 1"), iter(db.sql("FROM range(1000000)"))
        next(rows), wakeline.sql("SELECT 1").fetchall()
        if os.fork() == 0:
            for use in (lambda: db.sql("SELECT 1"), result.fetchall, lambda: list(rows)):
                try:
                    use()
                except wakeline.Error as error:
                    print(str(error).split(". ")[-1])
            print(wakeline.sql("SELECT 2").fetchall(), wakeline.connect().sql("SELECT 3").fetchall())
            sys.exit(0)
        print(os.wait()[1], result.fetchall(), next(rows))""")
    assert printed.splitlines() == ["Call wakeline.connect() in the child"] * 3 + ["[(2,)] [(3,)]", "0 [(1,)] (1,)"]


def test_a_panic_is_an_error(db):
    """Arrow panics on a stream that fails without a message, which no library's stream does."""
    import ctypes

    callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)

    @callback
    def get_schema(_, out):
        pyarrow.schema({"n": pyarrow.int64()})._export_to_c(out)
        return 0

    get_next, release = callback(lambda *_: 5), ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
    addresses = [ctypes.cast(function, ctypes.c_void_p) for function in (get_schema, get_next, None, release, None)]
    stream, name = (ctypes.c_void_p * 5)(*addresses), b"arrow_array_stream"
    new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)

    class Mute:
        def __arrow_c_stream__(self):
            return new_capsule(("PyCapsule_New", ctypes.pythonapi))(stream, name, None)

    with pytest.raises(wakeline.Error, match="a fault in Wakeline"):
        db.register("p", Mute())
    assert db.sql("SELECT 1").fetchall() == [(1,)]


def test_no_other_library_is_needed():
    printed = run_python("""
        import sys
        sys.modules.update(dict.fromkeys(["numpy", "pandas", "polars", "pyarrow", "geopandas", "shapely"]))
        import wakeline
        result = wakeline.sql("SELECT $lon AS lon, 2.0 AS lat", lon=1.0)
        print(result.fetchall(), repr(result).splitlines()[-1], result.map().html[:15])
        try:
            result.to_geopandas()
        except ImportError as error:
            print(error)""")
    assert printed.splitlines() == [
        "[(1.0, 2.0)] 1 row <!doctype html>",
        "to_geopandas needs geopandas and pyarrow. Run: pip install geopandas pyarrow",
    ]


def test_the_wheel_is_typed_licensed_and_holds_one_engine():
    wheel = importlib.metadata.distribution("wakeline")
    assert {"py.typed", "_wakeline.pyi", "LICENSE"} <= {file.name for file in wheel.files}
    assert len([file for file in wheel.files if (file.size or 0) > 10_000_000]) == 1
    assert "Tag: cp310-abi3-" in wheel.read_text("WHEEL")
    assert wheel.version == wakeline.__version__


@pytest.mark.parametrize("command", [[COMMAND], [sys.executable, "-m", "wakeline"]])
def test_the_command_has_its_exit_codes(command):
    def run(*arguments):
        ended = subprocess.run([*command, *arguments], capture_output=True, text=True)
        return ended.returncode, ended.stdout

    assert run("--version") == (0, f"wakeline {wakeline.__version__}\n")
    assert run("-c", "SELECT 1 AS n") == (0, "n\n1\n")
    assert run("--no-such-flag") == (2, "")


@unix_only
def test_ctrl_c_stops_the_command_without_a_traceback():
    arguments = [COMMAND, "-c", f"SELECT 1 AS n; {ENDLESS}"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "n\n"
            # Between two statements, nothing is running that could be cancelled.
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            _, complaint = child.communicate(timeout=30)
        finally:
            child.kill()
    assert (child.returncode, complaint) == (130, "cancelled\n")
