"""No damage goes unseen, and no output harms an input."""

import csv
import os
import resource
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import COMMAND, cli, config, fit, plug, plugs, write_job

import mcinv
from mcinv import InputError
from mcinv.store.export import write_table


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    job = write_job(tmp_path_factory.mktemp("finished"), plugs(2))
    mcinv.run(job, job.with_suffix(".h5"), progress=False).close()
    return job.parent


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "moved")


@pytest.mark.parametrize(
    "command",
    [
        "simulate job.yaml -o plugs.csv",
        "simulate job.yaml -o x.csv --truth x.csv",
        "check job.yaml --table plugs.csv",
        "summary job.h5 --csv plugs.csv",
        "summary job.h5 --csv x.csv --xlsx ./x.csv",
        "predict job.h5 --at pressure=5 --csv plugs.csv",
        "report job.h5 -o job.yaml",
        "export job.h5 --to macbeth --sample s0 -o job.yaml",
    ],
)
def test_no_output_replaces_an_input_or_another_output(folder, command):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    refusal = cli(*command.split(), "--overwrite", cwd=folder, status=2).stderr
    assert "inputs" in refusal or "two outputs" in refusal
    assert before == {path.name: path.read_bytes() for path in folder.iterdir()}


def test_damage_anywhere_is_an_error_and_never_other_numbers(folder):
    whole, rng = (folder / "job.h5").read_bytes(), np.random.default_rng(0)
    starts = [
        *rng.integers(0, len(whole), 40),
        *rng.integers(0, 30_000, 10),
        whole.index(b"GCOL"),
        len(whole) - 512,
    ]
    for n, start in enumerate(starts):
        harmed = bytearray(whole)
        harmed[start : start + 512] = bytes(len(harmed[start : start + 512]))
        if harmed != whole:
            (path := folder / f"{n}.h5").write_bytes(harmed)
            with pytest.raises(InputError, match=r"damaged|no HDF5"), mcinv.load(path) as result:
                result.predict("vp", at={"pressure": 10})
            path.unlink()


def limited(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("share", [0.0005, 0.01, 0.5, 0.97, 0.999999])
def test_a_limit_on_size_at_any_stage_gives_one_line_and_the_same_command_goes_on(folder, share):
    before, command = (folder / "job.h5").read_bytes(), ["run", "job.yaml", "--overwrite"]
    done = subprocess.run(
        [*COMMAND, *command],
        cwd=folder,
        capture_output=True,
        text=True,
        preexec_fn=limited(int(share * len(before))),
    )
    assert done.returncode in (1, 2) and done.stderr.splitlines()[-1].startswith("Error:")
    assert "Traceback" not in done.stderr and (folder / "job.h5").read_bytes() == before
    cli(*command, cwd=folder)


def test_a_full_disk_leaves_nothing_of_init_and_a_full_output_is_an_error(folder):
    cli("init", folder / "new", status=2, preexec_fn=limited(100))
    assert not [path for path in (folder / "new").rglob("*") if path.is_file()]
    cli("init", folder / "new")
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*COMMAND, "summary", folder / "job.h5"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1


def test_a_study_that_lost_its_figure_goes_on(tmp_path):
    job = write_job(tmp_path, plug(), "study: {sensitivity: {}}")
    cli("study", job)
    job.with_suffix(".png").unlink()
    cli("study", job)
    assert job.with_suffix(".png").exists() and "exists" in cli("study", job, status=2).stderr


def test_links_and_modes_are_kept(folder):
    (folder / "job.h5").chmod(0o600)
    (folder / "link.h5").symlink_to("job.h5")
    mcinv.run(folder / "job.yaml", folder / "link.h5", overwrite=True, progress=False)
    assert (folder / "link.h5").is_symlink() and (folder / "job.h5").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('data: {file: "data\\test.csv"}\nmodel: {name: elastic}', "backslash"),
        ("%YAML 1.0\n---\na: 1", "YAML"),
    ],
)
def test_odd_configs(tmp_path, text, cause):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        mcinv.run(tmp_path / "c.yaml")


def test_odd_names(tmp_path):
    with pytest.raises(InputError, match="NUL"):
        fit(plug("a\0b"))
    plug().drop(columns="sample").to_csv(path := tmp_path / os.fsdecode(b"gr\xe8s.csv"), index=False)
    assert mcinv.run(config(path), progress=False).converged


def test_random_text_stays_text_in_every_output(tmp_path):
    rng = np.random.default_rng(0)
    letters = [
        chr(code)
        for code in rng.integers(0xA1, 0xD7FF, 400)
        if chr(code).isalpha() and chr(code).isprintable()
    ]
    names = [
        "core_x1200_y30",
        "a\ufffeb",
        "x\U0001faa8<&>",
        *("s" + "".join(rng.choice(letters, 6)) for _ in range(3)),
    ]
    result = mcinv.run(config(pd.concat(map(plug, names))), tmp_path / "r.h5", progress=False)
    assert result.samples[:3] == names[:3]
    cli("summary", result.path, "--csv", tmp_path / "s.csv", "--xlsx", tmp_path / "s.xlsx")
    for table in (pd.read_csv(tmp_path / "s.csv"), pd.read_excel(tmp_path / "s.xlsx", engine="calamine")):
        assert list(table["sample"].unique()) == result.samples


def test_our_own_words_bring_no_byte_order_mark(tmp_path):
    write_table(tmp_path / "t.csv", ["model"], [["Kuster-Toksöz"]], overwrite=False)
    assert csv.DictReader((tmp_path / "t.csv").open(encoding="utf-8")).fieldnames == ["model"]


def test_dask_takes_a_cluster_and_refuses_a_closed_client_or_other_code(capsys):
    distributed = pytest.importorskip("distributed")
    from mcinv.running.workers import _fit_batch

    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        assert mcinv.run(config(plug()), scheduler=cluster, progress=False).converged
        (client := distributed.Client(cluster)).close()
        with pytest.raises(InputError, match="closed"):
            mcinv.run(config(plug()), scheduler=client, progress=False)
    with pytest.raises(InputError, match="other versions"):
        _fit_batch(None, "another")


def test_numba_switched_off_is_one_line(folder):
    done = cli("run", folder / "job.yaml", env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, status=2)
    assert "NUMBA_DISABLE_JIT" in done.stderr and len(done.stderr.splitlines()) == 1


def test_without_numbas_private_names_it_compiles_in_the_public_way():
    script = """import sys; sys.modules["mcinv.compiled.inlining"] = None
import numpy as np
from mcinv.sampling.diagnostics import SD, describe
print(describe(np.arange(400.0).reshape(1, 4, 100))[0, SD])"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "public" in done.stderr and float(done.stdout) == pytest.approx(np.arange(400).std(), rel=0.01), (
        done.stderr
    )
