# The part of BP4D+ that has action units. Its folds, not BEGIN and END, split it.
TRAIN:
  DATA: &data
    DATASET: BP4DPlusBigSmall
    DATA_PATH: ${RPPG_DATA:-data}/BP4DPlus
    FS: 25
    BEGIN: 0.0
    END: 1.0
    PREPROCESS:
      USE_PSEUDO_PPG_LABEL: True
      PSEUDO_LABEL_METHOD: ""  # POS on the whole frame, as published. BLEND reads the skin.
      CROP_FACE: {DO_CROP_FACE: False}
TEST:
  DATA:
    <<: *data
    PREPROCESS: {USE_PSEUDO_PPG_LABEL: False}
