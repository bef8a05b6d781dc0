BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: TokyoTech
    DATA_PATH: ${RPPG_DATA:-data}/TokyoTech
    FS: 30
