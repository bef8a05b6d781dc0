TRAIN:
  DATA: &data
    DATASET: UBFC-rPPG
    DATA_PATH: ${RPPG_DATA:-data}/UBFC-rPPG
    FS: 30
    END: 0.8
VALID:
  DATA: {<<: *data, BEGIN: 0.8, END: 1.0}
