TEST:
  DATA:
    DATASET: MMPD
    DATA_PATH: ${RPPG_DATA:-data}/MMPD
    FS: 30
    BEGIN: 0.0
    INFO:
      LIGHT: [1, 2, 3, 4]
      MOTION: [1, 2, 3, 4]
      SKIN_COLOR: [3, 4, 5, 6]
      EXERCISE: [1, 2]
      GENDER: [1, 2]
      GLASSER: [1, 2]
      HAIR_COVER: [1, 2]
      MAKEUP: [1, 2]
