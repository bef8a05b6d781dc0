# Trains the model that comes with rppgkit, on synthetic video alone.
BASE: [../networks/PulseCells.yaml]
INFERENCE:
  PROTOCOL: precise
TRAIN:
  AUGMENT: {FLIP: True, SPEED_RANGE: [0.85, 1.15]}
  DATA: &data
    DATASET: Synthetic
    DATA_PATH: ""
    BEGIN: 0.0
    END: 1.0
    # The frame is the crop, at the size that a face has in a webcam's video.
    PREPROCESS: {CROP_FACE: {DO_CROP_FACE: False}}
    SYNTHETIC: &videos
      SUBJECTS: 600
      DURATION_S: 10
      SEED: 1
      SIZE: [144]
      FACE_WIDTH: [0.52, 0.72]
      VARIETY: True
      SKIN_TONE: [0.3, 1.1]
      RATE_RANGE_BPM: [45, 160]
      NOTCH: [0.1, 0.5]
      VARIABILITY: [0.01, 0.06]
      PULSE_DEPTH: [0.0015, 0.008]
      MOTION: [still, sitting, sitting, sitting, talking, talking, rotation, exercise]
      MOTION_STRENGTH: [0.1, 1.0]
      LIGHT: [0.6, 1.1]
      LIGHT_DRIFT: [0, 0.008]
      NOISE: [1, 4]
      COMPRESSION: [12, 28]
  MORE_DATA:
    - DATASET: Synthetic
      SYNTHETIC: {<<: *videos, SUBJECTS: 200, SEED: 2, SIZE: [72], COMPRESSION: [0], NOISE: [0.5, 3]}
    - DATASET: Synthetic
      SYNTHETIC: {<<: *videos, SUBJECTS: 60, SEED: 3, SIZE: [72], COMPRESSION: [0], FLICKER: 0.004}
TEST:
  BASELINES: [POS, BLEND]
  METRICS: [MAE, SNR]
  DATA:
    <<: *data
    SYNTHETIC: {<<: *videos, SUBJECTS: 64, DURATION_S: 16.1, SEED: 4}
