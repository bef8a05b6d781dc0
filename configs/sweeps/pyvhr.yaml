# The eight methods of pyVHR's paper (Boccignone et al. 2020), on its datasets and under its protocol.
INFERENCE:
  PROTOCOL: pyvhr
SWEEP:
  METHODS: [ICA, PCA, GREEN, CHROM, POS, SSR, LGI, PBV]
  TEST_SETS:
    PURE:
    LGI-PPGI:
    UBFC1: {BASE: UBFC-rPPG, DATA_PATH: "${RPPG_DATA:-data}/UBFC-rPPG/DATASET_1"}
    UBFC2: {BASE: UBFC-rPPG, DATA_PATH: "${RPPG_DATA:-data}/UBFC-rPPG/DATASET_2"}
    MAHNOB-HCI:
    COHFACE:
  DATA:
    TIMING: timestamps
    PREPROCESS:
      REGION: {NAME: hull}
