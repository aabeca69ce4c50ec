defaults:
  - b_50_10_38_20
