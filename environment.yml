# For those who use conda: SU2 and the toolkit in one environment. From the top of a clone:
#   conda env create -f environment.yml && conda activate onera-as && onera-as doctor
# Without conda, `onera-as install-su2` gets the same SU2.
name: onera-as
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - su2=8.5.0  # a campaign stays with the SU2 version that began it
  - mpi4py
  - pip
  - pip:
      - .
