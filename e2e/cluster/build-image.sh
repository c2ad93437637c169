#!/usr/bin/env bash
# build-image.sh TAG ARCHIVE: builds the project's Dockerfile without a Docker engine, into an archive.
set -euo pipefail
source "$(dirname "$0")/settings.sh"
tag=$1 archive=$2

# The build's npm is given the registry and the certificates of the host's, so that it works behind a mirror.
npmrc=$(mktemp)
trap 'rm -f "$npmrc"' EXIT
echo "registry=$(npm config get registry)" >"$npmrc"
mounts=(--volume "$npmrc:/root/.npmrc:ro")
certificates=$(npm config get cafile)
if [[ -f $certificates ]]; then
  echo cafile=/run/npm-ca.crt >>"$npmrc"
  mounts+=(--volume "$certificates:/run/npm-ca.crt:ro")
fi

buildah bud --layers --isolation chroot "${mounts[@]}" --build-arg "BASE_IMAGE=$BASE_IMAGE" --tag "$tag" "$HERE/../.."
buildah push --quiet "$tag" "docker-archive:$archive:$tag"
chmod a+r "$archive"
