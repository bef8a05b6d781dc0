BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: VIPL-HR
    DATA_PATH: ${RPPG_DATA:-data}/VIPL-HR
    FS: 30
    FILTERING: {CONDITIONS: [spectrum=RGB]}  # only GREEN reads the near-infrared camera
