# For cloud GPUs. The cuda extras bring NVRTC and the host brings the driver, so a Python base image will do:
#
#     docker build -t gpu-sllvm .
#     docker run --gpus all --user "$(id -u)" -v "$PWD:/data" gpu-sllvm sweep quench.toml -o quench.h5
FROM python:3.12-bookworm AS build
ARG CUDA=cuda12
WORKDIR /source
COPY pyproject.toml CMakeLists.txt README.md ./
COPY kernels kernels
COPY gpu_sllvm gpu_sllvm
RUN python -m venv /opt/gpu-sllvm && /opt/gpu-sllvm/bin/pip install --no-cache-dir ".[${CUDA},cluster]"

FROM python:3.12-slim-bookworm
COPY --from=build /opt/gpu-sllvm /opt/gpu-sllvm
# The caches lie in /tmp so that the image also runs under another --user.
ENV PATH=/opt/gpu-sllvm/bin:$PATH \
    NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    CUPY_CACHE_DIR=/tmp/cupy \
    MPLCONFIGDIR=/tmp/matplotlib
RUN useradd --create-home --uid 1000 sllvm && install -d -o sllvm /data
USER 1000
WORKDIR /data
ENTRYPOINT ["gpu-sllvm"]
CMD ["doctor"]
