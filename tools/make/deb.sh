#!/bin/sh
# Packs the tree installed in FOLDER/root as a Debian package beside FOLDER.
# Usage: deb.sh FOLDER VERSION
set -eu
cd "$1"
version=$2
umask 022
architecture=$(dpkg --print-architecture)
strip --strip-unneeded root/usr/bin/corrfit root/usr/lib/*/libcorrfit.so.*
strip --strip-debug root/usr/lib/*/libcorrfit.a
gzip -9n root/usr/share/man/man1/*

# dpkg-shlibdeps wants a source package's control file, though it reads nothing that matters there.
mkdir -p debian root/DEBIAN
echo 'Source: corrfit' > debian/control
depends=$(dpkg-shlibdeps -O root/usr/bin/corrfit root/usr/lib/*/libcorrfit.so.* 2> shlibdeps.log)

cat > root/usr/share/doc/corrfit/copyright << END
corrfit links GSL and GLPK, so these binaries are under the GNU General Public License, version 3:
see /usr/share/common-licenses/GPL-3. Code that corrfit generates belongs to its user, with no such
condition. datasets/README.md credits the published data.
END
echo 'activate-noawait ldconfig' > root/DEBIAN/triggers
cat > root/DEBIAN/control << END
Package: corrfit
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-corrfit developers} <${DEBEMAIL:-root@localhost}>
Installed-Size: $(du -sk root/usr | cut -f1)
Depends: ${depends#shlibs:Depends=}, libudunits2-data
Recommends: gnuplot-nox | gnuplot, fonts-dejavu-core
Section: science
Priority: optional
Description: closure relations from laboratory data
 Fits correlations whose largest and mean errors are both controlled, identifies
 Arrhenius kinetics and Volterra kernels, audits a relation's errors, and writes
 C code for simulators. Holds the program, the library and its header.
END
dpkg-deb --root-owner-group --build root "../corrfit_${version}_$architecture.deb"
