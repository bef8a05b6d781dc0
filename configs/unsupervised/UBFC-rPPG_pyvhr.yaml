# pyVHR's pipeline and protocol. Any dataset's file can stand in BASE.
BASE: [UBFC-rPPG.yaml]
INFERENCE:
  PROTOCOL: pyvhr
UNSUPERVISED:
  METHOD: [GREEN, ICA, PCA, CHROM, POS, LGI, PBV, OMIT]
  METRICS: [MAE, RMSE, Pearson, CCC, SNR, BA]
  PRE_FILTERS: [butterworth]
  DATA:
    PREPROCESS:
      REGION: {NAME: patches}
