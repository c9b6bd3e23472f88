# What the legs of CI share. Each runs in a Debian chroot of its own, which needs root.
set -euo pipefail
leg=$(basename "$0")
cd "$(dirname "$0")/.."

# enter SUITE ARGUMENT...: starts the leg again inside its chroot, on a copy of the working tree.
# The chroot is built on first use, and kept.
enter() {
    if [[ ${PACK_LEG:-} == "$leg" ]]; then
        # An earlier run may have been cut short.
        dpkg --configure -a
        return
    fi
    local root=${PACK_CHROOTS:-/var/tmp}/pack-$leg file
    mkdir -p "$root"
    exec 3>"$root.lock"
    flock 3
    if [[ ! -e $root/etc/debian_version || -e $root/debootstrap ]]; then
        scripts/setup --chroots
        find "$root" -xdev -mindepth 1 -delete
        debootstrap --variant=minbase --include=ca-certificates "$1" "$root" "$(mirror)" >/dev/null
        echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
    fi

    # The chroot reaches the package registries as this machine does.
    for file in /etc/resolv.conf /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
        [[ ! -e $file ]] || install -D -m 644 "$file" "$root$file"
    done
    apt-config -o Acquire::Retries=3 dump | sed -nE '/^Acquire::(Check-|Retries|https?::Proxy)/p' \
        >"$root/etc/apt/apt.conf.d/host"

    mkdir -p "$root/pack/checkout"
    find "$root/pack/checkout" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
    git ls-files -z --cached --others --exclude-standard |
        tar --null --ignore-failed-read -T - -c | tar -x -C "$root/pack/checkout"

    # The mounts live in a namespace of their own, so they end with this command.
    exec unshare --mount bash -euc '
        mount -t proc proc "$0/proc"
        mount --rbind /dev "$0/dev"
        exec chroot "$0" /usr/bin/env -u TMPDIR -u PIP_FIND_LINKS PATH=/usr/sbin:/usr/bin "$@"' \
        "$root" LC_ALL=C.UTF-8 DEBIAN_FRONTEND=noninteractive QT_QPA_PLATFORM=offscreen \
        PACK_LEG="$leg" "/pack/checkout/.ci/$leg" "${@:2}"
}

mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

# expect NAME=VERSION...: fails unless the leg tests what it says. "none" means not installed.
expect() {
    .venv/bin/python .ci/expect.py "$@"
}

# run_tests PATHS ARGUMENT...: the paths apply unless the arguments name others.
run_tests() {
    exec .venv/bin/python -m pytest -q -n auto --dist worksteal -o "testpaths=$1" "${@:2}"
}
