BASE: [../configs/unsupervised/_base.yaml]
PLUGINS: [my_reader.py]
UNSUPERVISED:
  METHOD: [POS]
  DATA: {DATASET: MyLab, DATA_PATH: runs/my_data, FS: 30}
