#!/usr/bin/env bash
# spark-image.sh SPARK_HOME TAG ARCHIVE: builds an image of that Spark and of this machine's Java, into an archive.
set -euo pipefail
source "$(dirname "$0")/settings.sh"
home=$1 tag=$2 archive=$3

context=$(mktemp -d "$CACHE/build-XXXXXX")
trap 'rm -rf "$context"' EXIT
cd "$context"
java=$(dirname "$(dirname "$(readlink -f "$(command -v "${JAVA_HOME:+$JAVA_HOME/bin/}java")")")")
mkdir java spark
# Debian's Java has links into /etc, and some that lead nowhere.
cp -rL "$java"/{bin,conf,lib} java 2>/dev/null || java/bin/java -version
cp -r "$home/bin" "$home/jars" spark
cp "$HERE/spark-entrypoint.sh" entrypoint.sh
chmod -R a+rX .
chmod a+x spark/bin/*
buildah bud --quiet --isolation chroot --build-arg "BASE_IMAGE=$BASE_IMAGE" --tag "$tag" --file "$HERE/spark.Dockerfile" . >/dev/null
buildah push --quiet "$tag" "docker-archive:image.tar:$tag"
buildah rmi "$tag" >/dev/null
mv image.tar "$archive"
