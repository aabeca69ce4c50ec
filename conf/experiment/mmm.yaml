# @package _global_
defaults:
  - override /spec: mmm
  - override /distribution: mmm

name: mmm
limits:
  seconds: 1
