BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: iBVP
    DATA_PATH: ${RPPG_DATA:-data}/iBVP
    FS: 30
