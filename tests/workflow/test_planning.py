"""What the workflow would run, and what stops it before any training."""

import re
import shutil

from pipeline.runs import OUT, STAGES, copy_of, identities, jobs, name, rot
from support import snakemake, write_config

from kperp.resources import DATA


def test_a_thousand_replicas_fan_out_in_batches(tmp_path):
    write_config(tmp_path, batch_size=50)
    output = snakemake(tmp_path, "fit", "-n", "--config", "replicas=1000")
    assert jobs(output) == {"prepare": 1, "train": 20, "gather": 1, "fit": 1}
    assert "batches/0951-1000.json" in output
    assert not (tmp_path / "results").exists()


def test_forceall_plans_batches_and_a_preview_deletes_nothing(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    before = identities(run / OUT)
    output = snakemake(run, "fit", "-n", "--forceall")
    assert jobs(output) == {"prepare": 1, "train": 1, "gather": 1, "fit": 1}
    assert identities(run / OUT) == before


def test_touching_everything_deletes_nothing(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    before = identities(run / OUT)
    snakemake(run, "fit", "--touch", "--forceall")
    assert identities(run / OUT) == before


def test_keys_that_alter_no_replica_leave_nothing_to_do(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    cluster = {"account": "other", "minutes": 5}
    write_config(run, replicas=4, device="cpu", stack=2, cluster=cluster, figures={"dpi": 72})
    assert "Nothing to be done" in snakemake(run, "fit", "-n")


def test_a_changed_setting_shows_without_snakemakes_own_records(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    shutil.rmtree(run / ".snakemake")
    changed = snakemake(run, "fit", "-n", "--config", "seed=2")
    assert jobs(changed) == {"train": 1, "gather": 1, "fit": 1}
    assert "Nothing to be done" in snakemake(run, "fit", "-n")


def test_a_named_replica_is_trained_only_if_it_is_needed(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    rot(run / OUT / name("grid", 2))
    targets = [name("stage1", 1), name("grid", 2), name("stage2", 12345)]
    output = snakemake(run, "-n", *(OUT / target for target in targets))
    assert jobs(output) == {"replica": 2}
    assert targets[0] not in output.partition("Building DAG")[2]


def test_a_replicas_files_are_made_in_order_when_all_are_named(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    stage1, grid, stage2 = (str(OUT / name(stage, 9)) for stage in STAGES)
    output = snakemake(run, "-n", stage2, stage1, grid)
    inputs = re.findall(r"^ +input: (.*)\n +output: (.*)", output, re.M)
    assert [made for _, made in inputs] == [stage1, grid, stage2]
    assert stage1 in inputs[1][0] and grid in inputs[2][0]


def test_a_pdf_set_in_pdfsets_is_no_rules_output(tmp_path, pdfsets):
    own = shutil.copytree(pdfsets / "CT18NNLO", tmp_path / "pdfsets" / "CT18NNLO")
    write_config(tmp_path, pdf="CT18NNLO")
    assert "fetch_pdf" not in jobs(snakemake(tmp_path, "fit", "-n", "--forceall"))
    snakemake(tmp_path, "fit", "--delete-all-output")
    assert (own / "CT18NNLO.info").exists()
    assert "fetch_pdf" in jobs(snakemake(tmp_path, "fit", "-n", "--config", "pdf=Absent"))


def test_a_users_file_in_the_place_of_a_result_is_refused(tmp_path):
    table = tmp_path / OUT / "tables" / "kernel.csv"
    table.parent.mkdir(parents=True)
    shutil.copy(DATA / "E605.csv", table)
    write_config(tmp_path, datasets=[{"name": "mine", "file": str(table)}])
    assert "would be overwritten" in snakemake(tmp_path, "--delete-all-output", succeed=False)
    assert table.exists()


def test_a_bad_setting_of_a_late_step_stops_a_fresh_run_and_a_finished_one(small_run, tmp_path):
    (tmp_path / "fresh").mkdir()
    for folder in (tmp_path / "fresh", copy_of(small_run, tmp_path)):
        before = (folder / OUT / "tmd.h5").exists()
        write_config(folder, replicas=5, bands={"Q": [30]})
        output = snakemake(folder, "fit", succeed=False)
        assert "bands.Q: 30 is outside the PDF table" in output and "rule train:" not in output
        assert (folder / OUT / "tmd.h5").exists() == before


def test_a_bad_key_stops_the_run(tmp_path):
    write_config(tmp_path, cluster={"gpu_partitio": "gpu"})
    output = snakemake(tmp_path, "fit", succeed=False)
    assert "cluster.gpu_partitio: unknown key; did you mean gpu_partition?" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_a_bad_row_stops_the_run_once_and_before_training(tmp_path):
    rows = ["qT,Q_low,Q_high,sqrt_s,y,value,error", "0.1,5,6,27.4,0,3,0.1", "0.3,5,6,27.4,0,x,0.1"]
    (tmp_path / "mine.csv").write_text("\n".join(rows))
    dataset = {"name": "mine", "file": "mine.csv", "norm": 0.1, "syst": 0, "z_over_a": 0.4}
    write_config(tmp_path, datasets=[dataset])
    output = snakemake(tmp_path, "fit", "--retries", "2", succeed=False)
    [error] = [line for line in output.splitlines() if line.startswith("Error: ")]
    assert "mine.csv" in error and "3" in error
    assert "Traceback" not in output
    assert output.count("localrule prepare:") == 1
    assert "rule train:" not in output


def test_the_report_waits_for_the_studies_that_are_named(small_run, tmp_path):
    output = snakemake(copy_of(small_run, tmp_path), "-n", "report", "scan")
    [inputs] = re.findall(r"^rule report:\n +input: (.*)", output, re.M)
    assert "studies/scan.json" in inputs and "studies/ablation.json" not in inputs
