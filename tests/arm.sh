#!/usr/bin/env bash
# Runs the kernels' tests and a transcode on AArch64, under emulation. It needs Debian and qemu-user, but not root.
# All goes into .arm/, whose `python` can run anything else in the same way.
set -euo pipefail
cd "$(dirname "$0")/.."
arm=$PWD/.arm
command -v qemu-aarch64 >/dev/null || { echo "qemu-aarch64 is missing; apt install qemu-user" >&2; exit 1; }

if [ ! "$arm/python" -nt pyproject.toml ]; then
    rm -rf "$arm"
    mkdir -p "$arm"/apt/{lists,archives}/partial "$arm/root"
    touch "$arm/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
        -o "Dir::State=$arm/apt" -o "Dir::State::status=$arm/apt/status" -o "Dir::Cache=$arm/apt")
    "${apt[@]}" update
    "${apt[@]}" install --yes --download-only --no-install-recommends python3 libstdc++6 libgl1 libglib2.0-0
    for package in "$arm"/apt/archives/*.deb; do dpkg --extract "$package" "$arm/root"; done

    version=$(readlink "$arm/root/usr/bin/python3")
    .venv/bin/python -m pip install -q --target "$arm/packages" --only-binary :all: --python-version "${version#python}" \
        --platform=manylinux{2014,_2_{17..34}}_aarch64 \
        . hypothesis pytest pytest-timeout pytest-xdist scipy
    rm -r "$arm"/packages/{rtenhance,rtkernels}  # the checkout's own are used

    # With -0 this script is sys.executable, so child processes are emulated too. A Cortex-A72 is a Raspberry Pi 4's.
    cat >"$arm/python" <<SCRIPT
#!/bin/sh
export PYTHONHOME='$arm/root/usr' PYTHONPATH='$PWD:$PWD/kernels:$arm/packages' NUMBA_CACHE_DIR='$arm/cache'
exec qemu-aarch64 -cpu cortex-a72 -L '$arm/root' -0 '$arm/python' '$arm/root/usr/bin/python3' "\$@"
SCRIPT
    chmod +x "$arm/python"
fi

"$arm/python" -m pytest -q -n 2 --timeout 0 -p no:cacheprovider tests/kernels --ignore tests/kernels/runtime
"$arm/python" -m pytest -q --timeout 0 -p no:cacheprovider tests/test_transcode.py
