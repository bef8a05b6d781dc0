# What `estimate` does by default.
BASE: [UBFC-rPPG_precise.yaml]
UNSUPERVISED:
  METHOD: [MOSAIC]
  DATA:
    PREPROCESS:
      REGION: {NAME: cells}
