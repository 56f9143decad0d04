# Everything but ROS, for a Mac, an Arm board, or any Linux that Spot's wheel does not suit:
#
#     conda env create -f environment.yml && conda activate microrobot
#     pip install --no-deps .
#
# Without --no-deps, pip would put its own Spot over this one on x86-64 Linux.
name: microrobot
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - spot>=2.13
  - pip
  - pip:
      - aiohttp>=3.9
      - av>=14.1
      - cobs>=1.2
      - jinja2>=3.1
      - magpylib>=5.1
      - matplotlib>=3.6
      - mcap>=1.6
      - networkx>=2.8
      - numba>=0.60
      - numpy>=1.26
      - opencv-python-headless>=4.6.0.66
      - pillow>=10
      - psutil>=5.9
      - pydantic>=2.8.2
      - pymunk>=7
      - pyserial>=3.5
      - pyyaml>=6
      - rich>=13
      - rosbags>=0.11.9
      - scipy>=1.11.1
      - tifffile>=2024.1.30
      - zstandard>=0.22
