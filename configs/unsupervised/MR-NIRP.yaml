BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: MR-NIRP
    DATA_PATH: ${RPPG_DATA:-data}/MR-NIRP
    FS: 30
    FILTERING: {CONDITIONS: [spectrum=RGB]}  # only GREEN reads the near-infrared camera
