# BLEND and POS on patches, under `estimate`'s protocol. Any dataset's file can stand in BASE.
BASE: [UBFC-rPPG.yaml]
INFERENCE:
  PROTOCOL: precise
UNSUPERVISED:
  METHOD: [BLEND, POS]
  METRICS: [MAE, RMSE, Pearson, CCC, SNR, TMC, BA]
  DATA:
    PREPROCESS:
      REGION: {NAME: patches}
