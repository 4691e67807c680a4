# Build the container image with buildah, test it, and save it in dist/
source "$root/scripts/base-image.sh"

as_root "${buildah[@]}" bud --isolation chroot --format docker --pull-never \
  --build-arg "BASE_IMAGE=$base_image" --build-arg "ISVB_JOBS=$jobs" --tag localhost/isvb "$@" \
  "$root" >&2 </dev/null
as_root "${buildah[@]}" rmi --prune >/dev/null

need_python test
(cd "$root" && ISVB_BUILDAH=${buildah[*]@Q} "$venv/bin/pytest" tests/install/check_image.py)

archive=$root/dist/isvb-image.tar
version=$(sed -n 's/^project(isvb VERSION \([^ ]*\).*/\1/p' "$root/CMakeLists.txt")
mkdir -p "$root/dist"
rm -f "$archive"
as_root "${buildah[@]}" push --quiet localhost/isvb "docker-archive:$archive:isvb:$version"
echo "$archive"
