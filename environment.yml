# The same stack for conda users: conda env create -f environment.yml
# A test keeps this list in step with pyproject.toml. The conda route itself is not tested.
name: railmodels
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - filelock>=3.15
  - ipykernel>=6.29
  - ipython>=8.20
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - markdown-it-py>=3
  - matplotlib>=3.9
  - mdit-py-plugins>=0.4
  - nbformat>=5.10
  - nbval>=0.11
  - numpy>=2
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10
  - psutil>=6
  - pygments>=2.17
  - scipy>=1.15
  - statsmodels>=0.14.4
  - tqdm>=4.66
  - xlrd>=2.0.1
  - xlsxwriter>=3.2
  - pip
  - pip:
      - latex2mathml>=3.77
      - python-calamine>=0.11
      - -e .
