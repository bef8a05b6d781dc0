# As BP4DPlus-pseudo, with BLEND on the followed skin in place of POS on the whole frame.
TRAIN:
  DATA: &data
    DATASET: BP4DPlus
    DATA_PATH: ${RPPG_DATA:-data}/BP4DPlus
    FS: 25
    PREPROCESS: {USE_PSEUDO_PPG_LABEL: True, PSEUDO_LABEL_METHOD: BLEND}
    END: 0.8
VALID:
  DATA: {<<: *data, BEGIN: 0.8, END: 1.0}
