# Build the .deb into dist/, without testing it
need_programs
need_packages dpkg-dev file
# A package's modes must not depend on who built it.
(umask 022 && cd "$build" && cpack -B "$build/deb" >&2)
mkdir -p "$root/dist"
rm -f "$root"/dist/isvb_*.deb
mv "$build"/deb/isvb_*.deb "$root/dist/"
