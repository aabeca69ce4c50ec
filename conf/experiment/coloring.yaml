# @package _global_
defaults:
  - override /spec: coloring
  - override /distribution: coloring

name: coloring
limits:
  seconds: 1
