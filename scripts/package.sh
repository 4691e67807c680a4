# Build the .deb and the wheel into dist/, and test each way to install on a bare Debian 12
source "$root/scripts/deb.sh"

need_python test
rm -f "$root"/dist/isvb-*.whl
"$venv/bin/pip" wheel --quiet --no-deps --wheel-dir "$root/dist" "$root" >&2

need_packages git
source "$root/scripts/base-image.sh"
(cd "$root" && ISVB_BUILDAH=${buildah[*]@Q} "$venv/bin/pytest" tests/install/check_packages.py "$@")
ls "$root"/dist/isvb_*.deb "$root"/dist/isvb-*.whl
