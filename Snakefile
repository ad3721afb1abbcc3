"""A study: fits → tech definitions → solves → ex-post → summary → report.

config/config.yaml holds the settings. Each rule calls the function of its name.
"""

import sys

from calliope_ext.study.plan import Study, as_json, stop_polling

study = Study(config, workflow)
RESULTS = study.config.results_dir
RUN = RESULTS / "runs/{run}"
RUN_FILES = expand(RUN / "{file}", run=study.runs, file=["summary.json", ".analysed"])
REGRET_FILES = expand(RESULTS / "regret/{operation}/summary.json", operation=study.operations)
STEP = [sys.executable, "-m", "calliope_ext.study"]

if workflow.is_main_process:
    for warning in study.warnings:
        logger.warning(f"Warning: {warning}")


onstart:
    study.lock()
    stop_polling(workflow)


onsuccess:
    if missing := study.missing_schedules():
        logger.warning(missing)


# With the runs named here, a new one is solved even in a folder that Snakemake has no record of.
rule all:
    input: RESULTS / "report.html", RUN_FILES, REGRET_FILES, study.annual


# It also writes into figures/ and tables/. They are no outputs, since Snakemake would empty them.
rule write_study_report:
    input: RESULTS / "summary.csv", RESULTS / "study.json", REGRET_FILES, study.annual
    output: report(RESULTS / "report.html", category="Report")
    log: RESULTS / "logs/write_study_report.log"
    benchmark: RESULTS / "benchmarks/write_study_report.tsv"
    threads: 1
    resources: mem_mb=study.report_memory, runtime=30
    shell: "{STEP:q} {rule} {RESULTS:q} > {log:q} 2>&1"


rule fit_curves:
    input: study.fit_sources
    output: RESULTS / "fits/{fit}.json"
    params:
        scenario=lambda w: as_json(study.scenario(w)),
        linearisation=lambda w: as_json(study.run(w).linearisation),
        digest=lambda w: study.scenario(w).fit_digest(),  # so that a new price refits nothing
    log: RESULTS / "logs/fit_curves/{fit}.log"
    benchmark: RESULTS / "benchmarks/fit_curves/{fit}.tsv"
    threads: 1
    resources: mem_mb=study.memory, runtime=study.minutes_to_build
    shell: "{STEP:q} {rule} {params.scenario:q} {params.linearisation:q} {output:q} > {log:q} 2>&1"


rule define_techs:
    input: study.model_sources, fit=study.fit_file
    output: RUN / "model.yaml"
    params:
        scenario=lambda w: as_json(study.scenario(w)),
        days=lambda w: as_json(study.config.seasons[study.run(w).season]),
    log: RESULTS / "logs/define_techs/{run}.log"
    benchmark: RESULTS / "benchmarks/define_techs/{run}.tsv"
    threads: 1
    resources: mem_mb=study.memory, runtime=study.minutes_to_build
    shell: "{STEP:q} {rule} {params.scenario:q} {params.days:q} {input.fit:q} {output:q} > {log:q} 2>&1"


rule solve_model:
    input: study.model_sources, model=RUN / "model.yaml", fit=study.fit_file
    output: RUN / "summary.json"
    params: options=lambda w: as_json(study.solve_options(w))
    log: RESULTS / "logs/solve_model/{run}.log"
    benchmark: RESULTS / "benchmarks/solve_model/{run}.tsv"
    threads: study.workers
    resources: mem_mb=study.memory, runtime=study.minutes
    priority: study.priority
    shell: "{STEP:q} {rule} {input.model:q} {input.fit:q} {params:q} {threads} > {log:q} 2>&1"


rule analyse_run:
    input: RUN / "summary.json"
    output: touch(RUN / ".analysed")  # the findings go into summary.json and beside it
    params: prices=as_json(study.config.prices)
    log: RESULTS / "logs/analyse_run/{run}.log"
    benchmark: RESULTS / "benchmarks/analyse_run/{run}.tsv"
    threads: 1
    resources: mem_mb=study.memory, runtime=study.minutes_to_build
    priority: study.after_solves
    shell: "{STEP:q} {rule} {input:q} {params:q} > {log:q} 2>&1"


rule operate_design:
    input: study.model_sources, design=study.design_file, fit=study.fit_file
    output: RESULTS / "regret/{operation}/summary.json"
    params: options=lambda w: as_json(study.solve_options(w))
    log: RESULTS / "logs/operate_design/{operation}.log"
    benchmark: RESULTS / "benchmarks/operate_design/{operation}.tsv"
    threads: study.workers
    resources: mem_mb=study.memory, runtime=study.minutes
    priority: study.after_solves
    shell: "{STEP:q} {rule} {input.design:q} {input.fit:q} {params:q} {output:q} {threads} > {log:q} 2>&1"


rule design_year:
    input: study.model_sources
    output: RESULTS / "annual/summary.json"
    params:
        scenario=lambda w: as_json(study.scenario(w)),
        annual=as_json(study.config.annual),
    log: RESULTS / "logs/design_year.log"
    benchmark: RESULTS / "benchmarks/design_year.tsv"
    threads: study.workers
    resources: mem_mb=study.memory, runtime=study.minutes_for_year
    shell: "{STEP:q} {rule} {params.scenario:q} {params.annual:q} {RESULTS:q}/annual {threads} > {log:q} 2>&1"


rule summarise_runs:
    input: RUN_FILES
    output: report(RESULTS / "summary.csv", category="Tables"), RESULTS / "study.json"
    params: config=lambda w: as_json(study.config)
    log: RESULTS / "logs/summarise_runs.log"
    benchmark: RESULTS / "benchmarks/summarise_runs.tsv"
    threads: 1
    resources: mem_mb=500, runtime=5
    shell: "{STEP:q} {rule} {params:q} > {log:q} 2>&1"


# Only the paper's district has its tables and curves written for it.
if study.config.inputs:

    rule download_data:
        output: study.downloads
        log: RESULTS / "logs/download_data.log"
        benchmark: RESULTS / "benchmarks/download_data.tsv"
        threads: 1
        resources: mem_mb=500, runtime=10
        localrule: True  # compute nodes are often offline
        shell: "{STEP:q} {rule} {study.published_dir:q} > {log:q} 2>&1"

    rule write_profiles:
        input: study.profile_files
        output: study.tables, study.inputs_dir / "source.json"
        params: inputs=as_json(study.config.inputs)
        log: RESULTS / "logs/write_profiles.log"
        benchmark: RESULTS / "benchmarks/write_profiles.tsv"
        threads: 1
        resources: mem_mb=500, runtime=5
        shell: "{STEP:q} {rule} {params:q} {study.profile_source:q} {study.inputs_dir:q} > {log:q} 2>&1"

    rule convert_curves:
        input: study.published_files
        output: study.published_curves
        log: RESULTS / "logs/convert_curves.log"
        benchmark: RESULTS / "benchmarks/convert_curves.tsv"
        threads: 1
        resources: mem_mb=500, runtime=5
        shell: "{STEP:q} {rule} {study.published_dir:q} {study.inputs_dir:q}/curves > {log:q} 2>&1"
