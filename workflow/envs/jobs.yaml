# What jobs need under `--sdm conda`. They take vbd itself from the install that started them.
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
  - scipy>=1.15
