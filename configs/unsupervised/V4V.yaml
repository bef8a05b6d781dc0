BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: V4V
    DATA_PATH: ${RPPG_DATA:-data}/V4V
    FS: 25
