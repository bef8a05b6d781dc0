# pyVHR's published experiment: patches, 8 s windows, and under this protocol each method's own
# filters. Any dataset's file can stand in BASE.
BASE: [UBFC-rPPG.yaml]
INFERENCE:
  PROTOCOL: pyvhr
  EVALUATION_WINDOW: {USE_SMALLER_WINDOW: True, WINDOW_SIZE: 8}
UNSUPERVISED:
  METHOD: [GREEN, ICA, PCA, CHROM, POS, LGI, PBV, OMIT]
  METRICS: [MAE, RMSE, Pearson, CCC, SNR, BA]
  DATA:
    PREPROCESS:
      REGION: {NAME: patches}
