# Sourced by apps/demo and tests/run: installs what is missing and leaves it in $root/.venv.
# The caller sets $root to the top of the checkout.

# GNU Radio is built for the distribution's interpreter, whatever python3 is first on PATH.
system_python=/usr/bin/python3
venv=$root/.venv

run_packages="gnuradio python3-venv python3-numpy python3-scipy python3-numba python3-matplotlib
    python3-yaml python3-tqdm python3-ijson gir1.2-gtk-3.0 python3-gi-cairo
    g++ libsoapysdr-dev uhd-soapysdr"

install_system_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This script needs Debian or Ubuntu. For other systems see docs/install.md." >&2
        exit 2
    fi
    missing=
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    echo "Installing system packages:$missing"
    as_root=
    if [ "$(id -u)" != 0 ]; then
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo here. As root, run: apt-get install$missing" >&2
            exit 2
        fi
        as_root=sudo
    fi
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends $missing
}

# install_project [EXTRA]: an editable install, redone only when the project or its place changes.
install_project() {
    stamp=$venv/installed-${1:-run}
    wanted="$root $($system_python -V) $(cksum <"$root/pyproject.toml")"
    [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || return 0
    echo "Installing gr-cmf and its Python packages into $venv"
    $system_python -m venv --system-site-packages "$venv"
    # GNU Radio crashes with any NumPy but the one it was built with, so pip may not replace it.
    $system_python -I -c 'import numpy; print("numpy==" + numpy.__version__)' >"$venv/constraints.txt"
    "$venv/bin/python" -m pip install --quiet --constraint "$venv/constraints.txt" \
        --editable "$root${1:+[$1]}"
    echo "$wanted" >"$stamp"
}
