BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: ECG-Fitness
    DATA_PATH: ${RPPG_DATA:-data}/ECG-Fitness
    FS: 30
