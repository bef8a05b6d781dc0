BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: PhysDrive
    DATA_PATH: ${RPPG_DATA:-data}/PhysDrive
    FS: 30
