BASE: [_base.yaml]
ON_ERROR: skip  # some of its videos are only a few seconds long
UNSUPERVISED:
  DATA:
    DATASET: BP4DPlus
    DATA_PATH: ${RPPG_DATA:-data}/BP4DPlus
    FS: 25
