# @package _global_
defaults:
  - override /spec: timetabling
  - override /distribution: timetabling
  - override /learner: auto

name: timetabling
baselines: [default, cp_sat, cp_sat_parallel]
limits:
  seconds: 3
