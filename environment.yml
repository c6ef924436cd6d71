# SU2 and the toolkit in one environment. From the top of a clone:
#   conda env create -f environment.yml && conda activate onera-as && onera-as doctor
name: onera-as
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - su2>=8.0
  - pip
  - pip:
      - .
