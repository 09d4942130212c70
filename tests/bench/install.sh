#!/bin/sh
# Packages the crate, installs it as a user would, and runs the main job from an empty folder.
# `install.sh --git` installs from this repository's last commit instead. Each takes a release build.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/target}"

if [ "${1:-}" = --git ]; then
    cargo install --locked --root "$scratch" --git "file://$root" snitchsim
else
    cargo package --manifest-path "$root/Cargo.toml" --no-verify --allow-dirty
    crate=$CARGO_TARGET_DIR/package/snitchsim-$(cargo pkgid --manifest-path "$root/Cargo.toml" | sed 's/.*[#@]//').crate
    echo "The package has $(wc -c <"$crate") bytes; crates.io takes 10,000,000."
    [ "$(wc -c <"$crate")" -lt 10000000 ]
    mkdir "$scratch/source"
    tar -xf "$crate" -C "$scratch/source" --strip-components 1
    cargo install --locked --root "$scratch" --path "$scratch/source"
    rm -r "$scratch/source"
fi

mkdir "$scratch/empty"
cd "$scratch/empty"
snitchsim() { env -i "$scratch/bin/snitchsim" "$@"; }
snitchsim run P9x9_H2
snitchsim sweep P3x3_H2 --vary cfg=snitch,controlpulp --vary method=vanilla,parspl_sssr,best -o methods.csv
[ "$(grep -c ,solve,ok, methods.csv)" = 6 ]
snitchsim plot methods.csv --x method -o methods.pdf
snitchsim completions bash >/dev/null
echo "The installed binary works."
