# Deshpande et al. 2023: SkinCAN with the BVP or its derivative as the target, beside DeepPhys and
# four unsupervised methods. Each set is tested on the last quarter of its own subjects.
# The authors also choose the epoch on that quarter, which flatters the scores. Here a tenth of the
# subjects is kept for that.
INFERENCE:
  PROTOCOL: toolbox-2023
TEST:
  USE_LAST_EPOCH: False
  METRICS: &metrics [MAE, RMSE, Pearson, SNR, SMM_T, SMM_F, SMM_P]
UNSUPERVISED:
  METRICS: *metrics
SWEEP:
  METHODS:
    GREEN:
    ICA:
    CHROM:
    POS:
    DeepPhys:
    SkinCAN-derivative: {MODEL.NAME: SkinCAN, TRAIN.EPOCHS: 500}
    SkinCAN-BVP:
      MODEL.NAME: SkinCAN
      TRAIN.EPOCHS: 500
      TRAIN.DATA.PREPROCESS.LABEL_TYPE: Standardized
      VALID.DATA.PREPROCESS.LABEL_TYPE: Standardized
      TEST.DATA.PREPROCESS.LABEL_TYPE: Standardized
  TRAIN_SETS:
    UBFC-Phys:
      <<: &ubfc_phys
        DATASET: UBFC-PHYS
        DATA_PATH: ${RPPG_DATA:-data}/UBFC-Phys
        FS: 35
        FILTERING: {CONDITIONS: [task=rest]}  # the wristband's wave is poor in the other tasks
      END: 0.65
      VALID: {BEGIN: 0.65, END: 0.75}
    COHFACE: {BASE: COHFACE, END: 0.65, VALID: {BEGIN: 0.65, END: 0.75}}
  TEST_SETS:
    UBFC-Phys: {<<: *ubfc_phys, BEGIN: 0.75}
    COHFACE: {BASE: COHFACE, BEGIN: 0.75}
  DATA: {TIMING: timestamps}
  EXCLUDE:
    - {TRAIN_SET: UBFC-Phys, TEST_SET: COHFACE}
    - {TRAIN_SET: COHFACE, TEST_SET: UBFC-Phys}
