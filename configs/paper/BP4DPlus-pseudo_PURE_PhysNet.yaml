BASE:
  - ../networks/PhysNet.yaml
  - ../data/_train_BP4DPlus-pseudo.yaml
  - ../data/_test_PURE.yaml
  - _base.yaml
