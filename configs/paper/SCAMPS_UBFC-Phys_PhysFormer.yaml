BASE:
  - ../networks/PhysFormer.yaml
  - ../data/_train_SCAMPS.yaml
  - ../data/_test_UBFC-Phys.yaml
  - _base.yaml
