# Keys, types and defaults come from the dataclasses in hcmt/systems/config/schema.py; the groups change a few.
defaults:
  - schema
  - preset: default
  - task: all
  - corpus: sample
  - treebank: null  # null: the schema's default stands, unless the preset has another
  - model: null
  - pbc: null
  - order: null
  - search: default
  - executor: local
  - experiment: null
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

# Results go to model_dir and logs to standard error, so a run needs no folder of its own.
hydra:
  output_subdir: null
  run:
    dir: .
  job:
    chdir: false
