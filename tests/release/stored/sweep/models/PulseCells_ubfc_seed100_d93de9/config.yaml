# The resolved config of this run, written by rppgkit.
TOOLBOX_MODE: train_and_test
PLUGINS: []
ON_ERROR: stop
NUM_WORKERS: 1
SEED: 100
DEVICE: cpu
PRECISION: float32
CHANNELS_LAST: true
COMPILE: false
ALLOW_SHARED_SUBJECTS: false
NUM_OF_GPU_TRAIN: 1
K_FOLD:
  COUNT: 0
  INDEX: 0
LOG:
  PATH: runs/exp
INFERENCE:
  PROTOCOL: toolbox
  EVALUATION_METHOD: FFT
  EVALUATION_WINDOW:
    USE_SMALLER_WINDOW: false
    WINDOW_SIZE: 10.0
  BATCH_SIZE: 4
  MODEL_PATH: ''
UNSUPERVISED:
  METHOD: []
  PRE_FILTERS: []
  POST_FILTERS: []
  METRICS: []
  OUTPUT_SAVE_DIR: ''
  DATA:
    DATASET: ''
    DATA_PATH: ''
    FS: 0.0
    LABEL_FS: 0.0
    TIMING: nominal
    BEGIN: 0.0
    END: 1.0
    DO_PREPROCESS: false
    CACHED_PATH: PreprocessedData
    CACHE_FORMAT: toolbox
    EXP_DATA_NAME: ''
    FILE_LIST_PATH: PreprocessedData/DataFileLists
    DATA_FORMAT: NDCHW
    PREPROCESS:
      USE_PSUEDO_PPG_LABEL: false
      DATA_TYPE: []
      DATA_AUG: [None]
      LABEL_TYPE: ''
      DO_CHUNK: true
      CHUNK_LENGTH: 180
      CROP_FACE:
        DO_CROP_FACE: true
        BACKEND: HC
        USE_LARGE_FACE_BOX: true
        LARGE_BOX_COEF: 1.5
        FACE: largest
        DETECTION:
          DO_DYNAMIC_DETECTION: false
          DYNAMIC_DETECTION_FREQUENCY: 30
          USE_MEDIAN_FACE_BOX: false
          TRACKING: none
      REGION:
        NAME: crop
        COLOUR: mean
        LANDMARKS: []
        PATCH_SIZE: [0.16]
        MODEL: ''
        SKIN_CLASSES: [1]
      RESIZE:
        W: 128
        H: 128
        BILINEAR: false
      BIGSMALL:
        BIG_DATA_TYPE: []
        SMALL_DATA_TYPE: []
        RESIZE:
          BIG_W: 144
          BIG_H: 144
          SMALL_W: 9
          SMALL_H: 9
      IBVP:
        DATA_MODE: RGB
    FOLD:
      FOLD_NAME: ''
      FOLD_PATH: ''
      COUNT: 0
      KEEP: []
    FILTERING:
      USE_EXCLUSION_LIST: false
      EXCLUSION_LIST: []
      SELECT_TASKS: false
      TASK_LIST: []
      CONDITIONS: []
    INFO:
      LIGHT: []
      MOTION: []
      EXERCISE: [true]
      SKIN_COLOR: [1]
      GENDER: []
      GLASSER: [true]
      HAIR_COVER: [true]
      MAKEUP: [true]
    SYNTHETIC:
      SUBJECTS: 6
      DURATION_S: 20.0
      SEED: 100
      SIZE: [320, 240]
      FACES: ''
      FACE_WIDTH: [0.4]
      SKIN_TONE: [0.6, 1.0]
      VARIETY: false
      RATE_RANGE_BPM: [50.0, 130.0]
      KDE_RATES_BPM: []
      NOTCH: [0.3]
      VARIABILITY: [0.01]
      PULSE_NOISE: [0.05]
      PULSE_DEPTH: [0.006]
      CHANNEL_WEIGHTS: [0.33, 0.77, 0.53]
      MOTION: [still]
      MOTION_STRENGTH: [1.0]
      DRIVERS: ''
      SPECTRUM: rgb
      LIGHT: [1.0]
      LIGHT_DRIFT: [0.0]
      FLICKER: 0.0
      NOISE: [3.0]
      COMPRESSION: [0.0]
      ACTION_UNITS: false
PRETRAIN:
  RATES: none
  EPOCHS: 0
  LR: 0.0
  ATTENTION: ''
  SYNTHETIC:
    SUBJECTS: 200
    DURATION_S: 10.0
    SEED: 100
    SIZE: [320, 240]
    FACES: ''
    FACE_WIDTH: [0.4]
    SKIN_TONE: [0.6, 1.0]
    VARIETY: false
    RATE_RANGE_BPM: [42.0, 180.0]
    KDE_RATES_BPM: []
    NOTCH: [0.3]
    VARIABILITY: [0.01]
    PULSE_NOISE: [0.05]
    PULSE_DEPTH: [0.005, 0.04]
    CHANNEL_WEIGHTS: [0.33, 0.77, 0.53]
    MOTION: [still, sitting, talking, rotation]
    MOTION_STRENGTH: [0.1, 1.0]
    DRIVERS: ''
    SPECTRUM: rgb
    LIGHT: [1.0]
    LIGHT_DRIFT: [0.0]
    FLICKER: 0.0
    NOISE: [3.0]
    COMPRESSION: [0.0]
    ACTION_UNITS: false
TRAIN:
  EPOCHS: 1
  BATCH_SIZE: 2
  LR: 0.006
  OPTIMIZER:
    EPS: 0.0001
    BETAS: [0.9, 0.999]
    MOMENTUM: 0.9
  AUGMENT:
    FLIP: false
    SPEED_RANGE: [1.0, 1.0]
    LIGHT: 0.0
    NOISE: 0.0
  MODEL_FILE_NAME: ''
  PLOT_LOSSES_AND_LR: false
  DATA:
    DATASET: UBFC-rPPG
    DATA_PATH: ubfc
    FS: 15.0
    LABEL_FS: 0.0
    TIMING: nominal
    BEGIN: 0.0
    END: 1.0
    DO_PREPROCESS: false
    CACHED_PATH: cache
    CACHE_FORMAT: compact
    EXP_DATA_NAME: ''
    FILE_LIST_PATH: PreprocessedData/DataFileLists
    DATA_FORMAT: NDCHW
    PREPROCESS:
      USE_PSUEDO_PPG_LABEL: false
      DATA_TYPE: [Raw]
      DATA_AUG: [None]
      LABEL_TYPE: Standardized
      DO_CHUNK: true
      CHUNK_LENGTH: 64
      CROP_FACE:
        DO_CROP_FACE: true
        BACKEND: HC
        USE_LARGE_FACE_BOX: true
        LARGE_BOX_COEF: 1.5
        FACE: largest
        DETECTION:
          DO_DYNAMIC_DETECTION: false
          DYNAMIC_DETECTION_FREQUENCY: 30
          USE_MEDIAN_FACE_BOX: false
          TRACKING: none
      REGION:
        NAME: crop
        COLOUR: mean
        LANDMARKS: []
        PATCH_SIZE: [0.16]
        MODEL: ''
        SKIN_CLASSES: [1]
      RESIZE:
        W: 12
        H: 12
        BILINEAR: false
      BIGSMALL:
        BIG_DATA_TYPE: []
        SMALL_DATA_TYPE: []
        RESIZE:
          BIG_W: 144
          BIG_H: 144
          SMALL_W: 9
          SMALL_H: 9
      IBVP:
        DATA_MODE: RGB
    FOLD:
      FOLD_NAME: ''
      FOLD_PATH: ''
      COUNT: 0
      KEEP: []
    FILTERING:
      USE_EXCLUSION_LIST: false
      EXCLUSION_LIST: []
      SELECT_TASKS: false
      TASK_LIST: []
      CONDITIONS: []
    INFO:
      LIGHT: []
      MOTION: []
      EXERCISE: [true]
      SKIN_COLOR: [1]
      GENDER: []
      GLASSER: [true]
      HAIR_COVER: [true]
      MAKEUP: [true]
    SYNTHETIC:
      SUBJECTS: 6
      DURATION_S: 20.0
      SEED: 100
      SIZE: [320, 240]
      FACES: ''
      FACE_WIDTH: [0.4]
      SKIN_TONE: [0.6, 1.0]
      VARIETY: false
      RATE_RANGE_BPM: [50.0, 130.0]
      KDE_RATES_BPM: []
      NOTCH: [0.3]
      VARIABILITY: [0.01]
      PULSE_NOISE: [0.05]
      PULSE_DEPTH: [0.006]
      CHANNEL_WEIGHTS: [0.33, 0.77, 0.53]
      MOTION: [still]
      MOTION_STRENGTH: [1.0]
      DRIVERS: ''
      SPECTRUM: rgb
      LIGHT: [1.0]
      LIGHT_DRIFT: [0.0]
      FLICKER: 0.0
      NOISE: [3.0]
      COMPRESSION: [0.0]
      ACTION_UNITS: false
  MORE_DATA: []
VALID:
  DATA:
    DATASET: ''
    DATA_PATH: ''
    FS: 0.0
    LABEL_FS: 0.0
    TIMING: nominal
    BEGIN: 0.0
    END: 1.0
    DO_PREPROCESS: false
    CACHED_PATH: cache
    CACHE_FORMAT: compact
    EXP_DATA_NAME: ''
    FILE_LIST_PATH: PreprocessedData/DataFileLists
    DATA_FORMAT: NDCHW
    PREPROCESS:
      USE_PSUEDO_PPG_LABEL: false
      DATA_TYPE: []
      DATA_AUG: [None]
      LABEL_TYPE: ''
      DO_CHUNK: true
      CHUNK_LENGTH: 180
      CROP_FACE:
        DO_CROP_FACE: true
        BACKEND: HC
        USE_LARGE_FACE_BOX: true
        LARGE_BOX_COEF: 1.5
        FACE: largest
        DETECTION:
          DO_DYNAMIC_DETECTION: false
          DYNAMIC_DETECTION_FREQUENCY: 30
          USE_MEDIAN_FACE_BOX: false
          TRACKING: none
      REGION:
        NAME: crop
        COLOUR: mean
        LANDMARKS: []
        PATCH_SIZE: [0.16]
        MODEL: ''
        SKIN_CLASSES: [1]
      RESIZE:
        W: 128
        H: 128
        BILINEAR: false
      BIGSMALL:
        BIG_DATA_TYPE: []
        SMALL_DATA_TYPE: []
        RESIZE:
          BIG_W: 144
          BIG_H: 144
          SMALL_W: 9
          SMALL_H: 9
      IBVP:
        DATA_MODE: RGB
    FOLD:
      FOLD_NAME: ''
      FOLD_PATH: ''
      COUNT: 0
      KEEP: []
    FILTERING:
      USE_EXCLUSION_LIST: false
      EXCLUSION_LIST: []
      SELECT_TASKS: false
      TASK_LIST: []
      CONDITIONS: []
    INFO:
      LIGHT: []
      MOTION: []
      EXERCISE: [true]
      SKIN_COLOR: [1]
      GENDER: []
      GLASSER: [true]
      HAIR_COVER: [true]
      MAKEUP: [true]
    SYNTHETIC:
      SUBJECTS: 6
      DURATION_S: 20.0
      SEED: 100
      SIZE: [320, 240]
      FACES: ''
      FACE_WIDTH: [0.4]
      SKIN_TONE: [0.6, 1.0]
      VARIETY: false
      RATE_RANGE_BPM: [50.0, 130.0]
      KDE_RATES_BPM: []
      NOTCH: [0.3]
      VARIABILITY: [0.01]
      PULSE_NOISE: [0.05]
      PULSE_DEPTH: [0.006]
      CHANNEL_WEIGHTS: [0.33, 0.77, 0.53]
      MOTION: [still]
      MOTION_STRENGTH: [1.0]
      DRIVERS: ''
      SPECTRUM: rgb
      LIGHT: [1.0]
      LIGHT_DRIFT: [0.0]
      FLICKER: 0.0
      NOISE: [3.0]
      COMPRESSION: [0.0]
      ACTION_UNITS: false
TEST:
  METRICS: []
  BASELINES: []
  USE_LAST_EPOCH: true
  OUTPUT_SAVE_DIR: ''
  DATA:
    DATASET: ''
    DATA_PATH: ''
    FS: 0.0
    LABEL_FS: 0.0
    TIMING: nominal
    BEGIN: 0.0
    END: 1.0
    DO_PREPROCESS: false
    CACHED_PATH: PreprocessedData
    CACHE_FORMAT: toolbox
    EXP_DATA_NAME: ''
    FILE_LIST_PATH: PreprocessedData/DataFileLists
    DATA_FORMAT: NDCHW
    PREPROCESS:
      USE_PSUEDO_PPG_LABEL: false
      DATA_TYPE: []
      DATA_AUG: [None]
      LABEL_TYPE: ''
      DO_CHUNK: true
      CHUNK_LENGTH: 180
      CROP_FACE:
        DO_CROP_FACE: true
        BACKEND: HC
        USE_LARGE_FACE_BOX: true
        LARGE_BOX_COEF: 1.5
        FACE: largest
        DETECTION:
          DO_DYNAMIC_DETECTION: false
          DYNAMIC_DETECTION_FREQUENCY: 30
          USE_MEDIAN_FACE_BOX: false
          TRACKING: none
      REGION:
        NAME: crop
        COLOUR: mean
        LANDMARKS: []
        PATCH_SIZE: [0.16]
        MODEL: ''
        SKIN_CLASSES: [1]
      RESIZE:
        W: 128
        H: 128
        BILINEAR: false
      BIGSMALL:
        BIG_DATA_TYPE: []
        SMALL_DATA_TYPE: []
        RESIZE:
          BIG_W: 144
          BIG_H: 144
          SMALL_W: 9
          SMALL_H: 9
      IBVP:
        DATA_MODE: RGB
    FOLD:
      FOLD_NAME: ''
      FOLD_PATH: ''
      COUNT: 0
      KEEP: []
    FILTERING:
      USE_EXCLUSION_LIST: false
      EXCLUSION_LIST: []
      SELECT_TASKS: false
      TASK_LIST: []
      CONDITIONS: []
    INFO:
      LIGHT: []
      MOTION: []
      EXERCISE: [true]
      SKIN_COLOR: [1]
      GENDER: []
      GLASSER: [true]
      HAIR_COVER: [true]
      MAKEUP: [true]
    SYNTHETIC:
      SUBJECTS: 6
      DURATION_S: 20.0
      SEED: 100
      SIZE: [320, 240]
      FACES: ''
      FACE_WIDTH: [0.4]
      SKIN_TONE: [0.6, 1.0]
      VARIETY: false
      RATE_RANGE_BPM: [50.0, 130.0]
      KDE_RATES_BPM: []
      NOTCH: [0.3]
      VARIABILITY: [0.01]
      PULSE_NOISE: [0.05]
      PULSE_DEPTH: [0.006]
      CHANNEL_WEIGHTS: [0.33, 0.77, 0.53]
      MOTION: [still]
      MOTION_STRENGTH: [1.0]
      DRIVERS: ''
      SPECTRUM: rgb
      LIGHT: [1.0]
      LIGHT_DRIFT: [0.0]
      FLICKER: 0.0
      NOISE: [3.0]
      COMPRESSION: [0.0]
      ACTION_UNITS: false
MODEL:
  NAME: PulseCells
  RESUME: ''
  DROP_RATE: 0.0
  MODEL_DIR: PreTrainedModels
  PHYSNET:
    FRAME_NUM: 64
  iBVPNet:
    FRAME_NUM: 160
    CHANNELS: 3
  FactorizePhys:
    FRAME_NUM: 160
    CHANNELS: 3
    TYPE: Standard
    MD_FSAM: false
    MD_TYPE: NMF
    MD_TRANSFORM: T_KAB
    MD_R: 1
    MD_S: 1
    MD_STEPS: 4
    MD_INFERENCE: true
    MD_RESIDUAL: true
  TSCAN:
    FRAME_DEPTH: 10
  EFFICIENTPHYS:
    FRAME_DEPTH: 10
  BIGSMALL:
    FRAME_DEPTH: 3
  PHYSFORMER:
    PATCH_SIZE: 4
    DIM: 96
    FF_DIM: 144
    NUM_HEADS: 4
    NUM_LAYERS: 12
    THETA: 0.7
