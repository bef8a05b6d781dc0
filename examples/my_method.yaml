BASE: [../configs/unsupervised/Synthetic.yaml]
PLUGINS: [my_method.py]
UNSUPERVISED:
  METHOD: [GREEN_OVER_RED, POS]
  DATA:
    SYNTHETIC: {SUBJECTS: 2, DURATION_S: 10}
