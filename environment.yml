# For conda users, from this folder:  conda env create -f environment.yml && conda activate vbd-sweep
name: vbd-sweep
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - jinja2>=3.1
  - matplotlib>=3.9
  - numba>=0.64
  - numpy>=2.4.5
  - openpyxl>=3.1
  - pandas>=3
  - pillow>=10.1
  - psutil>=5.9
  - pyarrow>=19.0.1
  - pydantic>=2.11
  - pyyaml>=6.0.3
  - rich>=13.7
  - scipy>=1.15
  - pip
  - pip:
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
      - -e .
