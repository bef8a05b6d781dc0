TRAIN:
  DATA: &data
    DATASET: PURE
    DATA_PATH: ${RPPG_DATA:-data}/PURE
    FS: 30
    END: 0.8
VALID:
  DATA: {<<: *data, BEGIN: 0.8, END: 1.0}
