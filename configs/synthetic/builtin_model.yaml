# Trains the model that comes with rppgkit, on synthetic video alone.
BASE: [../networks/PulseCells.yaml]
ON_ERROR: skip  # the detector misses a few of the darkest faces
INFERENCE:
  PROTOCOL: precise
TRAIN:
  AUGMENT: {FLIP: True, SPEED_RANGE: [0.85, 1.15], MOTION: 0.003, SHADING: 0.01}
  DATA: &data
    DATASET: Synthetic
    DATA_PATH: ""
    BEGIN: 0.0
    END: 1.0
    # The face is found and followed as it is in `estimate`, with the errors that this brings.
    PREPROCESS: {CROP_FACE: {STABILISE: True}}
    # A webcam's face, through FFmpeg's default H.264.
    SYNTHETIC: &videos
      SUBJECTS: 260
      DURATION_S: 9.4
      SEED: 1
      SIZE: [192]
      FACE_WIDTH: [0.54, 0.66]
      VARIETY: True
      REAL_SKIN: True
      SKIN_TONE: [0.35, 1.1]
      RATE_RANGE_BPM: [45, 150]
      NOTCH: [0.1, 0.5]
      VARIABILITY: [0.01, 0.05]
      PULSE_DEPTH: [0.001, 0.004]
      RECOIL: [0, 0.001]
      MOTION: [still, sitting, sitting, sitting, talking, talking, rotation, exercise]
      MOTION_STRENGTH: [0.05, 0.6]
      HEAD: flat  # as for the weights that are shipped
      LIGHT: [0.6, 1.15]
      LIGHT_DRIFT: [0, 0.005]
      NOISE: [0.7, 2.5]
      GRAIN_PX: [0.4, 1]
      FRAME_JITTER: [0, 0.2]
      COMPRESSION: [16, 25]
      PRESET: medium
  MORE_DATA:
    # A camera in the hand.
    - DATASET: Synthetic
      SYNTHETIC: {<<: *videos, SUBJECTS: 80, SEED: 2, SHAKE: [0.01, 0.06], COMPRESSION: [10, 22]}
    # Lossless, with a stronger pulse. The frame is the crop, which is many times faster to draw.
    - DATASET: Synthetic
      PREPROCESS: &uncropped {CROP_FACE: {DO_CROP_FACE: False, STABILISE: False}}
      SYNTHETIC: &small
        <<: *videos
        SUBJECTS: 120
        SEED: 3
        SIZE: [72]
        PULSE_DEPTH: [0.001, 0.008]
        GRAIN_PX: [0]
        COMPRESSION: [0]
    - DATASET: Synthetic
      PREPROCESS: *uncropped
      SYNTHETIC: {<<: *small, SUBJECTS: 40, SEED: 4, FLICKER: 0.004}
TEST:
  METRICS: [MAE, SNR]
  DATA:
    <<: *data
    SYNTHETIC: {<<: *videos, SUBJECTS: 16, DURATION_S: 16.1, SEED: 5}
