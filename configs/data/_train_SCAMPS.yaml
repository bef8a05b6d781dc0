TRAIN:
  DATA: &data
    DATASET: SCAMPS
    DATA_PATH: ${RPPG_DATA:-data}/SCAMPS/Train
    FS: 30
    BEGIN: 0.0
    END: 1.0
VALID:
  DATA:
    <<: *data
    DATA_PATH: ${RPPG_DATA:-data}/SCAMPS/Val
