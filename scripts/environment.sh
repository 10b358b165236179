# Sourced by the other scripts. Installs what is missing and makes the checkout importable as `almm`.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/almm
# Another Python first on PATH (pyenv, conda) switches off Python inside QGIS.
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
unset PYTHONHOME
export QT_QPA_PLATFORM=offscreen
mkdir -p "$cache"

# Runs a command while no other of these scripts installs anything.
alone() {
    { flock 8 && "$@"; } 8>"$cache/install.lock"
}

need_debian_packages() {
    local missing=() package as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing Debian packages: ${missing[*]}" >&2
    ((EUID == 0)) || as_root=(sudo)
    alone "${as_root[@]}" apt-get update -qq >&2 || echo "Some package lists could not be updated; going on." >&2
    alone "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

libraries=(python3-gdal python3-scipy python3-numba python3-matplotlib libopenblas0-pthread)

need_qgis() {
    need_debian_packages qgis python3-qgis qgis-providers "${libraries[@]}"
}

# Sets $python to a venv that sees Debian's packages and holds those of the given requirements file.
need_python_packages() {
    need_debian_packages python3-venv
    local venv stamp
    venv=$cache/venv-$(python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    stamp=$venv/installed-$(cksum <"$1" | cut -d' ' -f1)
    python=$venv/bin/python
    [[ -e $stamp ]] && return 0
    echo "Installing the Python packages of ${1#"$root"/} into $venv" >&2
    [[ -x $venv/bin/pip ]] || alone python3 -m venv --system-site-packages "$venv"
    # A second numpy would break GDAL's arrays, so Debian's is pinned.
    alone "$python" -m pip install --quiet --disable-pip-version-check --requirement "$1" \
        "numpy==$(python3 -c 'import numpy; print(numpy.__version__)')" >&2
    touch "$stamp"
}

# A checkout may have any folder name; a link gives it the import name.
plugins=$cache/checkouts/$(cksum <<<"$root" | cut -d' ' -f1)
mkdir -p "$plugins"
[[ $(readlink "$plugins/almm") == "$root" ]] || ln -sfn "$root" "$plugins/almm"
export PYTHONPATH=$plugins MYPYPATH=$plugins

# Sets $qgis_process, with the plugin enabled in a profile inside the given folder: the user's own is left alone.
use_scratch_profile() {
    export QGIS_CUSTOM_CONFIG_PATH=$1/profile QGIS_PLUGINPATH=$plugins
    export XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-$1}
    # Debian 12's wrapper script passes an option that the program does not know.
    qgis_process=$(command -v qgis_process.bin || command -v qgis_process)
    "$qgis_process" plugins enable almm >"$1/enable.log" 2>&1 || { cat "$1/enable.log" >&2; return 1; }
}
