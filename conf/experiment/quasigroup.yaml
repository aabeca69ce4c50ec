# @package _global_
defaults:
  - override /spec: quasigroup
  - override /distribution: quasigroup

name: quasigroup
limits:
  seconds: 1
