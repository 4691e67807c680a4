# Make the bare Debian 12 image that ./dev image and ./dev package start from

base_image=localhost/isvb-base
containers=$build/containers
# vfs storage and chroot isolation need no container engine, overlay mounts or network namespace.
buildah=(env BUILDAH_ISOLATION=chroot buildah --storage-driver vfs
  --root "$containers/storage" --runroot "$containers/run")

need_packages buildah debootstrap debian-archive-keyring
mkdir -p "$containers"
if ! as_root "${buildah[@]}" inspect --type image "$base_image" &>/dev/null; then
  echo "Making $base_image with debootstrap" >&2
  container=$(as_root "${buildah[@]}" from scratch)
  files=$(as_root "${buildah[@]}" mount "$container")
  as_root debootstrap --variant=minbase bookworm "$files" >"$containers/debootstrap.log" </dev/null ||
    fail "debootstrap failed; see $containers/debootstrap.log"
  # Leave out what Debian's slim image does, and never start a service on install.
  as_root chroot "$files" sh -ec '
    apt-get clean
    find /var/lib/apt/lists /usr/share/doc /usr/share/info /usr/share/locale /usr/share/man \
      ! -type d ! -name copyright -delete
    printf "#!/bin/sh\nexit 101\n" >/usr/sbin/policy-rc.d
    chmod +x /usr/sbin/policy-rc.d
    echo force-unsafe-io >/etc/dpkg/dpkg.cfg.d/image'
  as_root "${buildah[@]}" config \
    --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  as_root "${buildah[@]}" commit --quiet --rm --format docker "$container" "$base_image" >&2
fi
