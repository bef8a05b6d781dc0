BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: VicarPPG-2
    DATA_PATH: ${RPPG_DATA:-data}/VicarPPG-2
    FS: 30
