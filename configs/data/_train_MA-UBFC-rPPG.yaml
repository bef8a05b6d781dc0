TRAIN:
  DATA: &data
    DATASET: UBFC-rPPG
    DATA_PATH: ${RPPG_DATA:-data}/MA-UBFC-rPPG
    FS: 30
    PREPROCESS: {DATA_AUG: [Motion]}
    END: 0.8
VALID:
  DATA: {<<: *data, BEGIN: 0.8, END: 1.0}
